#include "core/methods/piv/prior_fit.hpp"

#include <cmath>

#include "core/compute/taps.hpp"

namespace eddyline {
namespace {

using namespace kernels;

/// Calls `take(step)` until every error whose eigenvalue lies in [lowest, 1] has shrunk about twentyfold.
template <class Take>
void chebyshev(float lowest, const Take& take) {
  const float centre = (1 + lowest) / 2;
  const float radius = (1 - lowest) / 2;
  const int steps = static_cast<int>(std::ceil(1.8F / std::sqrt(lowest)));
  take(ChebyshevStep{0, 1 / centre});
  float ratio = radius / centre;
  for (int step = 1; step < steps; ++step) {
    const float next = 1 / (2 * centre / radius - ratio);
    take(ChebyshevStep{next * ratio, 2 * next / radius});
    ratio = next;
  }
}

}  // namespace

PriorFit::PriorFit(Executor& executor, Size cells)
    : executor_(executor),
      model_(executor, cells, Moment::kResidual),
      local_tensor_(executor, cells, 3),
      trial_(executor, cells, 2),
      velocity_(executor, cells, 2),
      rough_(executor, cells, 2),
      rougher_(executor, cells, 2) {}

void PriorFit::pose(const In& model, const In& field) {
  constexpr float kTextureSigma = 20;  // px: wide enough to see past the gaps between particles
  field_ = field;
  executor_.launch(Blur{local_tensor_, model.slice(Moment::kTensor, 3), cell_taps(kTextureSigma)});
  executor_.launch(RelativeModel{model_, model, local_tensor_});
}

In PriorFit::smooth(float stiffness) {
  constexpr float kWeakestData = 0.4F;  // relative texture that the iteration must still converge on
  const float bound = stiffness * square(square(kLargestRoughness));
  executor_.launch(Copy{trial_, field_});
  chebyshev(kWeakestData / (1 + bound), [&](ChebyshevStep step) {
    executor_.launch(Roughen{rough_, trial_});
    executor_.launch(Roughen{rougher_, rough_});
    executor_.launch(Roughen{rough_, rougher_});
    executor_.launch(RelaxSmooth{trial_, velocity_, rough_, model_, field_, stiffness, bound, step});
  });
  return trial_;
}

In PriorFit::without_divergence(const In& target) {
  constexpr float kStiffness = 30;  // cells^2: divergence survives only at wavelengths above about 140 px
  const Out divergence = rough_.slice(0);
  executor_.launch(Copy{trial_, target});
  chebyshev(1 / (1 + kLargestRoughness * kStiffness), [&](ChebyshevStep step) {
    executor_.launch(Divergence{divergence, trial_});
    executor_.launch(RelaxDivergence{trial_, velocity_, divergence, target, kStiffness, step});
  });
  return trial_;
}

float PriorFit::equivalent_sigma(float stiffness) {
  constexpr float kSigmaAtOne = 4.85F;  // higher prefers this prior to the windows
  return kSigmaAtOne * std::pow(stiffness, 1.0F / 8);
}

}  // namespace eddyline
