// The standard uncertainty of each vector, and the report of its window.
#pragma once

#include "kernels/piv/assess.hpp"
#include "kernels/piv/blend.hpp"

namespace eddyline::kernels {

/// How much of each symptom is error. Fitted so that about 68% of the errors on synthetic images fall within one sigma.
struct ErrorWeights {
  float noise = 0;
  float spread = 0;
  float curvature = 0;
  float step = 0;
  float floor = 0;    // px: interpolation bias, which leaves no symptom
  float overlap = 0;  // large particles overlap, and a change in one's brightness shifts the pair
  float growth = 0;   // per px: where the noise is large, wide windows hide bias that shows no symptom
};

/// Squared symptoms of systematic error: the candidates' disagreement, the curvature that the window averages over,
/// and a last step that shows the iteration has not settled.
struct BiasSymptoms {
  static constexpr float kWidestWindow = 200;  // px^2: under wider ones, curvature is mostly the blend's own ripple
  Out out;                                     // for u, for v, and 1 at a flagged vector
  In blend;
  In field;  // before the last step
  In result;
  ErrorWeights weights;
  EDDYLINE_KERNEL("bias symptoms", out, blend, field, result);

  EDDYLINE_HD void operator()(int x, int y) const {
    put(out, x, y, Vec2{of_component(x, y, 0), of_component(x, y, 1)});
    out(x, y, 2) = indicator(result(x, y, Result::kFlag) != Result::kMeasured);
  }

  EDDYLINE_HD float of_component(int x, int y, int c) const {
    const auto at = [&](int i, int j) { return blend(x + i, y + j, Blended::kField + c); };
    const Sym2 window = sym2(blend, x, y, Blended::kShape);
    const float inside = indicator(lesser(x, out.width - 1 - x) > 0) * indicator(lesser(y, out.height - 1 - y) > 0);
    const float curvature = window.xx * (at(-1, 0) - 2 * at(0, 0) + at(1, 0)) +
                            window.yy * (at(0, -1) - 2 * at(0, 0) + at(0, 1)) +
                            0.5F * window.xy * (at(1, 1) + at(-1, -1) - at(1, -1) - at(-1, 1));
    const float scale = inside * lesser(kWidestWindow / window.trace(), 1.0F) / kCellArea;
    return weights.spread * blend(x, y, Blended::kSquares + c) + weights.curvature * square(scale * curvature) +
           weights.step * square(at(0, 0) - field(x, y, c));
  }
};

struct Uncertainty {
  static constexpr float kOfGuess = 1;  // px: the least that a vector which was not measured is given
  static constexpr float kLargest = 100;
  static constexpr float kRim = 6;  // px^2: beside flagged vectors, one whose own pixels disagree is an extrapolation
  static constexpr float kFaint = 0.05F;          // signal, where the local contrast is 1
  static constexpr float kLeastShared = 0.6F;     // of the tensor: lower widens the uncertainty of a weak signal
  static constexpr float kOrdinaryLength = 2.8F;  // px: the correlation length of particles of 2 to 3 px
  // Where the field jumps and its own pixels disagree, as at a body's edge, the place of the jump is not known.
  static constexpr float kSmooth = 1.5F;      // px, over four cells: smaller differences are those of smooth flows
  static constexpr float kSteepest = 5;       // px, likewise: a larger one is a jump even where the field does not bend
  static constexpr float kResolved = 0.9F;    // correlation
  static constexpr float kUnresolved = 0.7F;  // of the jump, for each unit of correlation below that
  // The same holds where an edge, such as a lit wall, outshines the particles.
  static constexpr float kIsotropic = 0.3F;  // share of the texture across its main direction
  static constexpr float kAlongEdge = 1.5F;  // of the jump, for each unit of share below that
  Out result;
  In blend;
  In sums;      // see LocalMatch
  In symptoms;  // summed over the same neighbourhood
  In nearby;    // signal and mismatch over the nearest cells
  In nearby_tensor;
  In coverage;  // the share of that neighbourhood inside the grid
  In bias;      // see Restriction
  ErrorWeights weights;
  EDDYLINE_KERNEL("uncertainty", result, blend, sums, symptoms, nearby, nearby_tensor, coverage, bias);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Sym2 texture = sym2(sums, x, y, LocalMatch::kTensor);
    const Sym2 inverse = texture.shifted(1e-6F + 1e-4F * texture.trace()).inverse();
    // Between particles a vector is interpolated, and the noise grows.
    const LocalMatch match(sums, x, y, coverage(x, y));
    const float large = clamp(match.length / kOrdinaryLength - 1, 0.0F, 0.5F);
    // Only the texture that both frames share fixes a shift, and in a weak signal that is a small part of the tensor.
    const float shared = clamp(2 * match.correlation, kLeastShared, 1.0F);
    const float noise = weights.noise / (square(shared) * (nearby(x, y, 0) + kFaint)) * blend(x, y, Blended::kNoise) *
                        blend(x, y, Blended::kFreedom);
    const float agreement =
        correlation_of(nearby(x, y, 0), nearby(x, y, 1)) * nearby(x, y, 0) / (nearby(x, y, 0) + kFaint);
    const float rim = kRim * symptoms(x, y, 2) * square(1 - greater(agreement, 0.0F));
    const Sym2 own = sym2(nearby_tensor, x, y);
    const float unresolved = kUnresolved * greater(kResolved - agreement, 0.0F);
    const float outshone = kAlongEdge * greater(kIsotropic - own.smallest_eigenvalue() / (own.trace() + 1e-9F), 0.0F);
    const auto misplaced = [&](int c) {
      const Vec2 before{at(x, y, -2, 0, c), at(x, y, 0, -2, c)};
      const Vec2 after{at(x, y, 2, 0, c), at(x, y, 0, 2, c)};
      const Vec2 bend = before + after - 2 * Vec2{result(x, y, c), result(x, y, c)};
      const float jump = dot(after - before, after - before);
      return square(unresolved) * greater(greater(dot(bend, bend), jump - square(kSteepest)) - square(kSmooth), 0.0F) +
             square(outshone) * greater(jump - square(kSmooth), 0.0F);
    };
    const Vec2 variance = noise * Vec2{inverse.xx, inverse.yy} + Vec2{misplaced(0), misplaced(1)} +
                          (1 / coverage(x, y)) * (vec2(symptoms, x, y) + Vec2{rim, rim});
    const float least = result(x, y, Result::kFlag) == Result::kMeasured ? bias(x, y) : kOfGuess;
    const auto sigma = [&](float component) {
      constexpr float kGrowsUntil = 0.12F;  // px
      const float plain = (1 + weights.overlap * large) * std::sqrt(component + square(weights.floor));
      return clamp(plain * (1 + weights.growth * lesser(plain, kGrowsUntil)), least, kLargest);
    };
    put(result, x, y, Vec2{sigma(variance.x), sigma(variance.y)}, Result::kSigma);
  }

  /// A component at an offset from a node; the node's own if that or the opposite offset leaves the grid.
  EDDYLINE_HD float at(int x, int y, int i, int j, int c) const {
    const int to_edge = i != 0 ? lesser(x, result.width - 1 - x) : lesser(y, result.height - 1 - y);
    return result(x, y, c) + indicator(to_edge > 1) * (result(x + i, y + j, c) - result(x, y, c));
  }
};

/// A window's covariance as its radii at weight 1/e, and the angle of the longer one.
struct ReportWindows {
  Out result;
  In covariance;
  EDDYLINE_KERNEL("report windows", result, covariance);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Sym2 window = sym2(covariance, x, y);
    result(x, y, Result::kWindow) = std::sqrt(2 * window.largest_eigenvalue());
    result(x, y, Result::kWindow + 1) = std::sqrt(2 * greater(window.smallest_eigenvalue(), 0.0F));
    // The offset gives a round window the angle zero, whatever its rounding errors.
    result(x, y, Result::kWindow + 2) =
        0.5F * std::atan2(2 * window.xy, window.xx - window.yy + 1e-3F * window.trace());
  }
};

}  // namespace eddyline::kernels
