// Replaces the untrusted vectors of a field, across holes of any size.
#pragma once

#include <vector>

#include "core/compute/plane.hpp"

namespace eddyline {

class HoleFiller {
 public:
  HoleFiller(Executor& executor, Size size) : executor_(executor) {
    do {
      size = reduced(size, kernels::kFillFactor);
      levels_.emplace_back(executor, size, 3);
    } while (size != Size{1, 1});
  }

  /// Pools the trusted vectors up a pyramid, and fills each level from the one above. Without any, all become zero.
  void fill(const Out& trusted) const {
    const auto level = [&](std::size_t index) -> Out {
      return index == 0 ? trusted.slice(0, 3) : Out(levels_[index - 1]);
    };
    std::size_t large = 0;
    for (; levels_[large].width * levels_[large].height > kernels::FillPyramid::kMostNodes; ++large)
      executor_.launch(kernels::PoolTrusted{level(large + 1), level(large)});
    kernels::FillPyramid small{levels_.back(), {}};
    for (std::size_t k = large; k < levels_.size(); ++k) small.levels[small.count++] = level(k);
    executor_.launch(small);
    for (std::size_t k = large; k > 0; --k) executor_.launch(kernels::FillUntrusted{level(k - 1), level(k)});
  }

 private:
  Executor& executor_;
  std::vector<Plane> levels_;
};

}  // namespace eddyline
