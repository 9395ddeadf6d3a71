// Transfers between the host and the device, on a stream of their own so that they overlap another pair's kernels.
#pragma once

#include "backend/runtime.hpp"
#include "core/compute/executor.hpp"

namespace eddyline::cuda {

std::unique_ptr<Transfer> make_transfer(Queue& queue, Size frame, std::size_t result_bytes);

}  // namespace eddyline::cuda
