// Threads, and SIMD chosen at run time.
#pragma once

#include <memory>

#include "core/compute/executor.hpp"

namespace eddyline {

/// With 0 threads it takes every core that the process may use.
std::unique_ptr<Executor> make_cpu_executor(int threads);

}  // namespace eddyline
