// The CUDA back end is a library of its own, loaded on demand, so that libeddyline needs none of CUDA's.
#pragma once

#include <memory>

#include "core/compute/executor.hpp"

namespace eddyline {

/// There is no GPU to use, or no back end for it: the normal state of most machines, and no cause for a warning.
class NoDevice : public BackendError {
 public:
  using BackendError::BackendError;
};

std::unique_ptr<Executor> make_cuda_executor(int device);

}  // namespace eddyline
