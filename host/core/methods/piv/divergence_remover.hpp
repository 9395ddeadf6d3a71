// Takes the divergence out of the field of an incompressible flow.
#pragma once

#include "core/compute/taps.hpp"
#include "core/methods/piv/chebyshev.hpp"

namespace eddyline {

class DivergenceRemover {
 public:
  DivergenceRemover(Executor& executor, Size cells)
      : executor_(executor),
        matched_(executor, cells),
        divergence_(executor, cells),
        velocity_(executor, cells, 2),
        field_(executor, cells, 2) {}

  /// The field nearest to `target` that has little divergence where `model` shows a match. It lasts until the next
  /// call.
  In run(const In& target, const In& model) const {
    using namespace kernels;
    constexpr float kStiffness = 30;  // cells^2: divergence survives only at wavelengths above about 140 px
    executor_.launch(MarkMatched{matched_, model, cell_taps(kLocalSigma)});
    executor_.launch(Copy{field_, target});
    chebyshev(1 / (1 + Divergence::kLargestSquare * kStiffness), [&](ChebyshevStep step) {
      executor_.launch(Divergence{divergence_, field_, matched_});
      executor_.launch(RelaxDivergence{field_, velocity_, divergence_, target, kStiffness, step});
    });
    return field_;
  }

 private:
  Executor& executor_;
  Plane matched_;
  Plane divergence_;
  Plane velocity_;
  Plane field_;
};

}  // namespace eddyline
