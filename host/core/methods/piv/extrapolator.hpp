// Continues the trusted part of a field into the rest, with its gradient. A HoleFiller would flatten that.
#pragma once

#include <vector>

#include "core/compute/plane.hpp"

namespace eddyline {

class Extrapolator {
 public:
  Extrapolator(Executor& executor, Size size) : executor_(executor) {
    levels_.emplace_back(executor, size, kernels::Affine::kChannels);
    while (levels_.back().size() != Size{1, 1})
      levels_.emplace_back(executor, reduced(levels_.back().size(), 2), kernels::Affine::kChannels);
  }

  /// The whole field, until the next call. Without trusted vectors it is zero.
  In run(const In& trusted) const {
    executor_.launch(kernels::TrustedGradients{levels_[0], trusted});
    for (std::size_t k = 1; k < levels_.size(); ++k) executor_.launch(kernels::PoolAffine{levels_[k], levels_[k - 1]});
    for (std::size_t k = levels_.size() - 1; k > 0; --k)
      executor_.launch(kernels::FillAffine{levels_[k - 1], levels_[k]});
    return levels_[0].slice(0, 2);
  }

  /// Channels that the caller may use between calls.
  Out scratch(int channels) const { return levels_[0].slice(0, channels); }

 private:
  Executor& executor_;
  std::vector<Plane> levels_;
};

}  // namespace eddyline
