// Replaces the untrusted vectors of a field, across holes of any size.
#pragma once

#include <vector>

#include "core/compute/plane.hpp"

namespace eddyline {

/// Pools the trusted nodes up a pyramid with the kernel Pull, and fills each level from the one above with Push.
template <class Pull, class Push, int Factor, int Channels>
class PullPush {
 public:
  PullPush(Executor& executor, Size size) : executor_(executor) {
    do {
      size = reduced(size, Factor);
      levels_.emplace_back(executor, size, Channels);
    } while (size != Size{1, 1});
  }

  /// Without any trusted vector, all become zero.
  void fill(const Out& trusted) const {
    using Small = kernels::FillPyramid<Pull, Push>;
    const auto level = [&](std::size_t index) -> Out {
      return index == 0 ? trusted.slice(0, Channels) : Out(levels_[index - 1]);
    };
    std::size_t large = 0;
    for (; levels_[large].width * levels_[large].height > Small::kMostNodes; ++large)
      executor_.launch(Pull{level(large + 1), level(large)});
    Small small{levels_.back(), {}};
    for (std::size_t k = large; k < levels_.size(); ++k) small.levels[small.count++] = level(k);
    executor_.launch(small);
    for (std::size_t k = large; k > 0; --k) executor_.launch(Push{level(k - 1), level(k)});
  }

 private:
  Executor& executor_;
  std::vector<Plane> levels_;
};

using HoleFiller = PullPush<kernels::PoolTrusted, kernels::FillUntrusted, kernels::kFillFactor, 3>;

}  // namespace eddyline
