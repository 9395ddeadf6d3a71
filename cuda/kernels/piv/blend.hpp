// Blending candidate fields by their local risk: the misfit in units of the noise, plus the degrees of freedom that the
// candidate spends.
#pragma once

#include "kernels/piv/fit.hpp"

namespace eddyline::kernels {

/// A running blend at one cell, and the channels that store it.
struct Blended {
  enum Channel { kField = 0, kFreedom = 2, kShape = 3, kSquares = 6, kNoise = 8, kRisk, kTotal, kChannels };
  static constexpr float kSharpness = 330;  // higher picks one candidate; lower averages over the close ones

  Vec2 field;
  float freedom = 0;
  Sym2 shape;    // the window's covariance, px^2
  Vec2 squares;  // the candidates' variance
  float noise = 0;
  float risk = 0;   // the least so far
  float total = 0;  // of the weights, where that candidate has 1

  EDDYLINE_HD static Blended at(const In& blend, int x, int y) {
    return {vec2(blend, x, y, kField), blend(x, y, kFreedom), sym2(blend, x, y, kShape), vec2(blend, x, y, kSquares),
            blend(x, y, kNoise),       blend(x, y, kRisk),    blend(x, y, kTotal)};
  }

  EDDYLINE_HD void store(const Out& blend, int x, int y) const {
    put(blend, x, y, field, kField);
    blend(x, y, kFreedom) = freedom;
    put(blend, x, y, shape, kShape);
    put(blend, x, y, squares, kSquares);
    blend(x, y, kNoise) = noise;
    blend(x, y, kRisk) = risk;
    blend(x, y, kTotal) = total;
  }

  /// Takes in a single candidate, with the weight exp(-kSharpness risk).
  EDDYLINE_HD void add(const Blended& other) {
    const float lesser_weight = decay(kSharpness * std::fabs(other.risk - risk));
    const bool better = other.risk < risk;
    const float weight = better ? 1 : lesser_weight;
    total = total * (better ? lesser_weight : 1) + weight;
    const float part = weight / total;
    const Vec2 change = other.field - field;
    field = field + part * change;
    freedom += part * (other.freedom - freedom);
    shape = (1 - part) * shape + part * other.shape;
    squares = (1 - part) * (squares + part * Vec2{square(change.x), square(change.y)});
    risk = lesser(risk, other.risk);
  }
};

/// How a candidate was fitted.
struct Smoothing {
  float sigma = 0;  // px: of the round window with as many degrees of freedom
  float freedom = 0;
  Sym2 shape;
};

/// Adds `Count` candidates to the blend, or starts it with them. Then the first has the smallest window, and sets the
/// noise.
template <bool Starts, int Count>
struct Blend {
  /// Beside the misfits, what tells the first one's effect on the field: the rhs that is left, the texture that resists
  /// it, the signal, whose ratio to the texture grows with the particles' area, and the texture's square, whose ratio
  /// grows with the gaps between them.
  enum Term { kSquaredRhs = Count, kTexture, kSignal, kSquaredTexture };
  using Tile = WindowSums<Starts ? Count + (Count > 2 ? 4 : 3) : Count>;
  // Noise that is smooth, or shaped like particles, moves the fit more than its misfit suggests. So the noise is also
  // estimated from |b|^2 / trace T. This factor makes the two estimates agree on ordinary images.
  static constexpr float kRhsNoise = 42;
  // Misfit over texture, in px^2. Past this, repeated steps lock onto chance matches, so freedom must cost more.
  static constexpr float kLinearLimit = 2.7F;
  // Signal over texture, in px^2. Past this, a small window holds so few particles that it fits the unpaired ones too,
  // and leaves neither misfit nor rhs to show them.
  static constexpr float kLargeParticleArea = 3;
  static constexpr float kMostHidden = 4;
  // Among sparse particles the smallest window also follows each one's own error of position. What it gains over the
  // next window then counts as noise, up to kOfGain times. Sparse is where the mean of the texture's square exceeds
  // kSparse times the square of its mean.
  static constexpr float kSparse = 2.2F;
  static constexpr float kOfGain = 4;
  static constexpr float kPenalty = 0.2F;  // at half the smallest sigma: more than such a window gains by fitting noise
  static constexpr std::array kNames{"blend one", "blend four", "start blend", "start blend of two",
                                     "start blend of five"};

  Out out;
  std::array<In, Count> candidates;
  std::array<Smoothing, Count> smoothings;
  In model;
  In field;     // where the model was measured
  In smallest;  // px: a window with a smaller sigma than this pays a penalty
  Taps taps;
  float pairs = 1;  // whose mean the model is: its misfit keeps its size, but its noise falls
  EDDYLINE_KERNEL(kNames[(Starts ? 2 : 0) + (Count > 1 ? 1 : 0) + (Count > 4 ? 1 : 0)], out, candidates, model, field,
                  smallest);

  EDDYLINE_HD float term(int x, int y, int k) const {
    if (k < Count) return misfit_after(model, x, y, vec2(candidates[k], x, y) - vec2(field, x, y));
    if (k == kTexture) return sym2(model, x, y, Moment::kTensor).trace();
    if (k == kSquaredTexture) return square(sym2(model, x, y, Moment::kTensor).trace());
    if (k == kSignal) return model(x, y, Moment::kWeight) * model(x, y, Moment::kSignal);
    const Vec2 rhs = rhs_about(model, x, y, vec2(field, x, y), vec2(candidates[0], x, y));
    return dot(rhs, rhs);
  }

  EDDYLINE_HD float noise_in(const Sums<Tile::kTerms>& sums) const {
    const float rhs = sums[kSquaredRhs] / (sums[kTexture] + 1e-9F);
    const float relative = sums[0] / (pairs * sums[kTexture] + 1e-6F);
    const float particle_area = sums[kSignal] / (sums[kTexture] + 1e-6F);
    const float seen = greater(sums[0] * (1 / (pairs - smoothings[0].freedom / 2)), kRhsNoise * rhs);
    float followed = 0;
    if constexpr (Count > 2) {  // of only two windows, the second is much wider
      const float sparse = clamp(sums[kSquaredTexture] / (square(sums[kTexture]) + 1e-12F) - kSparse, 0.0F, 1.0F);
      followed = kOfGain * sparse * greater(sums[1] - sums[0], 0.0F);
    }
    const float hidden = lesser(square(square(particle_area * (1 / kLargeParticleArea))), kMostHidden);
    return (seen + followed) * (1 + hidden) * (1 + square(relative * (1 / kLinearLimit))) + 1e-9F;
  }

  EDDYLINE_HD void finish(int x, int y, const Sums<Tile::kTerms>& sums) const {
    Blended blend;
    if constexpr (Starts) {
      blend.noise = noise_in(sums);
    } else {
      blend = Blended::at(out, x, y);
    }
    const float per_noise = 1 / blend.noise;
    EDDYLINE_UNROLL
    for (int k = 0; k < Count; ++k) {
      const Smoothing& how = smoothings[k];
      const float risk =
          sums[k] * per_noise + how.freedom + kPenalty * greater(smallest(x, y) * (1 / how.sigma) - 1, 0.0F);
      const Blended candidate{vec2(candidates[k], x, y), how.freedom, how.shape, {}, blend.noise, risk, 1};
      if (Starts && k == 0) {
        blend = candidate;
      } else {
        blend.add(candidate);
      }
    }
    blend.store(out, x, y);
  }
};

}  // namespace eddyline::kernels
