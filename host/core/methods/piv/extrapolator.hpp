// Continues the trusted part of a field into the rest, with its gradient. A HoleFiller would flatten that.
#pragma once

#include "core/compute/arena.hpp"
#include "core/methods/piv/hole_filler.hpp"
#include "kernels/piv/catalogue.hpp"

namespace eddyline {

class Extrapolator {
 public:
  Extrapolator(Executor& executor, Arena& arena, Lifetime life, Size size)
      : executor_(executor), nodes_(arena.plane(life, size, kernels::Affine::kChannels)), pyramid_(executor, size) {}

  /// The whole field, until the next call. A vector is trusted where `trust` is positive; without any, it is zero.
  In run(const In& field, const In& trust) const {
    executor_.launch(kernels::TrustedGradients{nodes_, field, trust});
    pyramid_.fill(nodes_);
    return nodes_.slice(0, 2);
  }

 private:
  Executor& executor_;
  Out nodes_;
  PullPush<kernels::PoolAffine, kernels::FillAffine, 2, kernels::Affine::kChannels> pyramid_;
};

}  // namespace eddyline
