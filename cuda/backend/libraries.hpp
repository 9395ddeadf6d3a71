// The kernels that run through cuFFT, cuSPARSE and Thrust, and what those keep between launches.
#pragma once

#include <cusparse.h>

#include <map>

#include "backend/fft_plan.hpp"
#include "kernels/common/transforms.hpp"
#include "kernels/twins.hpp"

namespace eddyline::cuda {

/// The queue's device must be current.
class Libraries {
 public:
  explicit Libraries(Queue& queue) : queue_(queue) {}

  void run(const kernels::CosineLines& kernel);
  void run(const kernels::SparseProduct& kernel);
  void run(const kernels::SortIndices& kernel);

 private:
  Queue& queue_;
  std::map<std::pair<int, int>, FftPlan> plans_;  // by length and batch
  Owned<cusparseHandle_t, cusparseDestroy> sparse_;
  DeviceMemory sparse_work_;
  std::size_t sparse_bytes_ = 0;
  DeviceMemory sort_work_;
  std::size_t sort_bytes_ = 0;
};

template <class Kernel>
concept InLibrary = requires(Libraries& libraries, const Kernel& kernel) {
  libraries.run(kernel);
};

}  // namespace eddyline::cuda
