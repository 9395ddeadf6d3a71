// Continues the trusted part of a field into the rest, with its gradient. A HoleFiller would flatten that.
#pragma once

#include <vector>

#include "core/compute/plane.hpp"
#include "kernels/piv/catalogue.hpp"

namespace eddyline {

class Extrapolator {
 public:
  Extrapolator(Executor& executor, const Out& scratch)
      : executor_(executor), levels_{scratch.slice(0, kernels::Affine::kChannels)} {
    while (size_of(levels_.back()) != Size{1, 1})
      levels_.push_back(
          coarse_.emplace_back(executor, reduced(size_of(levels_.back()), 2), kernels::Affine::kChannels));
  }

  /// The whole field, in the scratch channels. Without trusted vectors it is zero.
  In run(const In& trusted) const {
    executor_.launch(kernels::TrustedGradients{levels_[0], trusted});
    for (std::size_t k = 1; k < levels_.size(); ++k) executor_.launch(kernels::PoolAffine{levels_[k], levels_[k - 1]});
    for (std::size_t k = levels_.size() - 1; k > 0; --k)
      executor_.launch(kernels::FillAffine{levels_[k - 1], levels_[k]});
    return levels_[0].slice(0, 2);
  }

 private:
  Executor& executor_;
  std::vector<Plane> coarse_;
  std::vector<Out> levels_;
};

}  // namespace eddyline
