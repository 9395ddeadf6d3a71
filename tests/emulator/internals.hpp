// What the emulator's parts need of each other.
#pragma once

#include <functional>
#include <mutex>

#include "cuda_runtime.h"
#include "emulator.hpp"

namespace emulator {

/// Remembers an error for cudaGetLastError, and returns it.
cudaError_t fail(cudaError_t error);
int current_device();

/// One call of the runtime. Threads take turns, and a call opens a context on the thread's device.
class Call {
 public:
  Call();

 private:
  std::lock_guard<std::recursive_mutex> turn_;
};

/// Adds work to a stream, or to the graph that it is recording. The work runs when something waits for it.
cudaError_t enqueue(cudaStream_t stream, std::function<void()> work);
bool capturing();

/// Device memory can be touched only while one of these exists.
class OnDevice {
 public:
  OnDevice();
  ~OnDevice();
  OnDevice(const OnDevice&) = delete;
  OnDevice& operator=(const OnDevice&) = delete;
};

/// Whether the range lies inside one allocation of device memory.
bool is_device_range(const void* address, std::size_t bytes);

}  // namespace emulator
