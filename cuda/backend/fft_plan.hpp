// A batch of complex transforms by cuFFT, in place, with the memory that it works on.
#pragma once

#include <cufft.h>

#include <algorithm>
#include <vector>

#include "backend/runtime.hpp"

namespace eddyline::cuda {

class FftPlan {
 public:
  FftPlan(Queue& queue, std::vector<int> shape, int batch) {
    std::size_t bytes = sizeof(cufftComplex) * batch;
    for (const int side : shape) bytes *= side;
    values_ = allocate_device(queue, bytes);
    expect(cufftSetAutoAllocation(handle_.value, 0), "leave its work area to us");
    expect(cufftMakePlanMany(handle_.value, static_cast<int>(shape.size()), shape.data(), nullptr, 1, 0, nullptr, 1, 0,
                             CUFFT_C2C, batch, &bytes),
           "plan the transforms");
    work_ = allocate_device(queue, std::max(bytes, sizeof(cufftComplex)));
    expect(cufftSetWorkArea(handle_.value, work_.get()), "take its work area");
    expect(cufftSetStream(handle_.value, queue.stream), "take the stream");
  }

  cufftComplex* values() const { return static_cast<cufftComplex*>(values_.get()); }
  void run(int direction) const { expect(cufftExecC2C(handle_.value, values(), values(), direction), "transform"); }

 private:
  static void expect(cufftResult status, const char* what) {
    if (status == CUFFT_SUCCESS) return;
    const std::string failure = std::string("cuFFT failed to ") + what;
    if (status == CUFFT_ALLOC_FAILED) throw OutOfMemory(failure + ": out of device memory");
    throw BackendError(failure + " (cufftResult " + std::to_string(static_cast<int>(status)) + ")");
  }

  struct Handle {
    Handle() { expect(cufftCreate(&value), "create a plan"); }
    ~Handle() {
      on_device(device, [&] { static_cast<void>(cufftDestroy(value)); });
    }
    Handle(const Handle&) = delete;
    Handle& operator=(const Handle&) = delete;
    cufftHandle value = 0;
    int device = current_device();
  };

  DeviceMemory values_;
  DeviceMemory work_;
  Handle handle_;
};

}  // namespace eddyline::cuda
