// Makes the executor that a caller asked for.
#pragma once

#include <memory>

#include "eddyline/compute.hpp"
#include "executor/executor.hpp"

namespace eddyline {

struct ChosenBackend {
  std::unique_ptr<Executor> executor;
  BackendInfo info;
};

ChosenBackend choose_backend(const Compute& compute);

}  // namespace eddyline
