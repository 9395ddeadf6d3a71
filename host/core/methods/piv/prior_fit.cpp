#include "core/methods/piv/prior_fit.hpp"

#include <cmath>

#include "core/compute/taps.hpp"
#include "core/methods/piv/chebyshev.hpp"
#include "kernels/piv/catalogue.hpp"

namespace eddyline {

using namespace kernels;

PriorFit::PriorFit(Executor& executor, const Out& scratch)
    : executor_(executor),
      model_(scratch.slice(0, Moment::kResidual)),
      velocity_(scratch.slice(Moment::kResidual, 2)),
      trials_(scratch.slice(Moment::kResidual + 2, 4)) {}

void PriorFit::pose(const In& model, const In& field) {
  constexpr float kTextureSigma = 20;  // px: wide enough to see past the gaps between particles
  field_ = field;
  const Out local_tensor = trials_.slice(0, 3);
  executor_.launch(Blur{local_tensor, model.slice(Moment::kTensor, 3), cell_taps(kTextureSigma)});
  executor_.launch(RelativeModel{model_, model, local_tensor});
}

In PriorFit::smooth(float stiffness) {
  constexpr float kWeakestData = 0.4F;  // relative texture that the iteration must still converge on
  const float bound = stiffness * square(square(kLargestRoughness));
  In trial = field_;
  int turn = 0;
  chebyshev(kWeakestData / (1 + bound), [&](ChebyshevStep step) {
    const Out next = trials_.slice(2 * (turn++ % 2), 2);
    executor_.launch(RelaxSmooth{next, velocity_, trial, model_, field_, stiffness, bound, step});
    trial = next;
  });
  return trial;
}

void PriorFit::remove_divergence(const Out& out, const In& target, const In& model) {
  constexpr float kStiffness = 30;  // cells^2: divergence survives only at wavelengths above about 140 px
  const Out divergence = trials_.slice(0);
  const Out matched = trials_.slice(1);
  executor_.launch(MarkMatched{matched, model, cell_taps(kLocalSigma)});
  executor_.launch(Copy{out, target});
  chebyshev(1 / (1 + Divergence::kLargestSquare * kStiffness), [&](ChebyshevStep step) {
    executor_.launch(Divergence{divergence, out, matched});
    executor_.launch(RelaxDivergence{out, velocity_, divergence, target, kStiffness, step});
  });
}

float PriorFit::equivalent_sigma(float stiffness) {
  constexpr float kSigmaAtOne = 5.1F;  // higher prefers this prior to the windows
  return kSigmaAtOne * std::pow(stiffness, 1.0F / 8);
}

}  // namespace eddyline
