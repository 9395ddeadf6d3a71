// Checked calls to the CUDA runtime, and owners for what it hands out.
#pragma once

#include <cuda_runtime.h>

#include <cstddef>
#include <memory>
#include <string>
#include <type_traits>

#include "eddyline/error.hpp"

namespace eddyline::cuda {

inline void check(cudaError_t status, const char* what) {
  if (status == cudaSuccess) return;
  static_cast<void>(cudaGetLastError());  // or the caller's next launch would report it
  const std::string message = std::string("CUDA failed to ") + what + ": " + cudaGetErrorString(status);
  if (status == cudaErrorMemoryAllocation) throw OutOfMemory(message);
  throw BackendError(message);
}

/// Destructors cannot throw. What fails here is an earlier error of the device, which the next checked call reports.
template <auto Destroy>
struct Deleter {
  template <class Handle>
  void operator()(Handle handle) const {
    static_cast<void>(Destroy(handle));
  }
};

template <class Handle, auto Destroy>
using Owned = std::unique_ptr<std::remove_pointer_t<Handle>, Deleter<Destroy>>;

using Stream = Owned<cudaStream_t, cudaStreamDestroy>;
using Event = Owned<cudaEvent_t, cudaEventDestroy>;
using DeviceMemory = Owned<void*, cudaFree>;
using PinnedMemory = Owned<void*, cudaFreeHost>;

/// Makes a device current, and gives the caller's back.
class DeviceScope {
 public:
  explicit DeviceScope(int device) : device_(device) {
    check(cudaGetDevice(&previous_), "find the current device");
    if (previous_ != device_) check(cudaSetDevice(device_), "select the device");
  }
  ~DeviceScope() {
    if (previous_ != device_) static_cast<void>(cudaSetDevice(previous_));
  }
  DeviceScope(const DeviceScope&) = delete;
  DeviceScope& operator=(const DeviceScope&) = delete;

 private:
  int device_;
  int previous_ = 0;
};

/// Where an executor's kernels run. Its transfers, plans and graphs refer to it.
struct Queue {
  int device = 0;
  cudaStream_t stream = nullptr;
  std::size_t allocated = 0;  // bytes so far, for the message when memory runs out
};

/// These make their objects on the current device.
Stream make_stream();
Event make_event();
DeviceMemory allocate_device(Queue& queue, std::size_t bytes);
PinnedMemory allocate_pinned(std::size_t bytes);

/// Makes later work on `waiting` wait for the work so far on `leading`. The host does not wait.
void order(cudaStream_t leading, cudaStream_t waiting, cudaEvent_t event);

}  // namespace eddyline::cuda
