// Transfers between the host and the device, on a stream of their own so that they overlap another pair's kernels.
#pragma once

#include "executor/executor.hpp"
#include "runtime.hpp"

namespace eddyline::cuda {

std::unique_ptr<Port> make_port(Queue& queue, Size frame, const In& result);

}  // namespace eddyline::cuda
