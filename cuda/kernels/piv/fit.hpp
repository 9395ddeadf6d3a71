// Fitting a field to the cells' quadratic models under a window.
#pragma once

#include "kernels/piv/moments.hpp"

namespace eddyline::kernels {

/// The right-hand side b (`rhs`) of a cell's normal equations T d = b, taken about `trial` in place of `field`, where
/// the frames were warped.
EDDYLINE_HD Vec2 rhs_about(const In& model, int x, int y, Vec2 field, Vec2 trial) {
  return vec2(model, x, y, Moment::kRhs) + sym2(model, x, y, Moment::kTensor) * (field - trial);
}

/// Turns a window's sum of the field into its mean, and gives each cell's rhs from there.
struct Recentre {
  Out rhs;
  Out smooth;   // read and written
  In coverage;  // the share of the window that lies inside the grid
  In model;
  In field;
  EDDYLINE_KERNEL("recentre", rhs, smooth, coverage, model, field);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Vec2 mean = (1 / coverage(x, y)) * vec2(smooth, x, y);
    put(smooth, x, y, mean);
    put(rhs, x, y, rhs_about(model, x, y, vec2(field, x, y), mean));
  }
};

/// The window's 2 x 2 Newton step from the smoothed field.
struct NewtonStep {
  static constexpr float kDamping = 0.0035F;  // holds the field where there is little texture; more slows convergence
  Out out;
  In smooth;
  In tensor;  // summed over the window
  In rhs;     // likewise
  EDDYLINE_KERNEL("newton step", out, smooth, tensor, rhs);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Sym2 summed = sym2(tensor, x, y);
    put(out, x, y, vec2(smooth, x, y) + summed.shifted(kDamping + 1e-3F * summed.trace()).inverse() * vec2(rhs, x, y));
  }
};

/// The tensor and rhs of 2 x 2 cells together, taken about the coarse grid's own field.
struct CoarsenModel {
  Out out;
  In model;
  In field;
  In coarse_field;  // enlarged to the fine grid
  EDDYLINE_KERNEL("coarsen model", out, model, field, coarse_field);

  EDDYLINE_HD void operator()(int x, int y) const {
    Sym2 tensor;
    Vec2 rhs;
    EDDYLINE_UNROLL
    for (int k = 0; k < 4; ++k) {
      const int i = 2 * x + k % 2;
      const int j = 2 * y + k / 2;
      tensor = tensor + sym2(model, i, j, Moment::kTensor);
      rhs = rhs + rhs_about(model, i, j, vec2(field, i, j), vec2(coarse_field, i, j));
    }
    put(out, x, y, 0.25F * tensor, Moment::kTensor);
    put(out, x, y, 0.25F * rhs, Moment::kRhs);
  }
};

/// The weighted squared difference that a cell's model predicts after a step.
EDDYLINE_HD float misfit_after(const In& model, int x, int y, Vec2 step) {
  return model(x, y, Moment::kResidual) +
         dot(step, sym2(model, x, y, Moment::kTensor) * step - 2 * vec2(model, x, y, Moment::kRhs));
}

struct Misfit {
  Out out;
  In model;
  In field;
  In trial;
  EDDYLINE_KERNEL("misfit", out, model, field, trial);

  EDDYLINE_HD void operator()(int x, int y) const {
    out(x, y) = misfit_after(model, x, y, vec2(trial, x, y) - vec2(field, x, y));
  }
};

/// The misfit, and what tells its effect on the field: the rhs that is left, the texture that resists it, and the
/// signal, whose ratio to the texture grows with the particles' area.
struct NoiseTerms {
  enum Channel { kMisfit, kSquaredRhs, kTexture, kSignal, kChannels };
  Out out;
  In model;
  In field;
  In trial;
  EDDYLINE_KERNEL("noise terms", out, model, field, trial);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Vec2 rhs = rhs_about(model, x, y, vec2(field, x, y), vec2(trial, x, y));
    out(x, y, kMisfit) = misfit_after(model, x, y, vec2(trial, x, y) - vec2(field, x, y));
    out(x, y, kSquaredRhs) = dot(rhs, rhs);
    out(x, y, kTexture) = sym2(model, x, y, Moment::kTensor).trace();
    out(x, y, kSignal) = model(x, y, Moment::kWeight) * model(x, y, Moment::kSignal);
  }
};

/// Moves the field to a new estimate, and the model's residual to what it should be there.
struct Advance {
  Out field;
  Out model;
  In estimate;
  EDDYLINE_KERNEL("advance", field, model, estimate);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Vec2 step = vec2(estimate, x, y) - vec2(field, x, y);
    put(field, x, y, vec2(estimate, x, y));
    model(x, y, Moment::kResidual) = greater(misfit_after(model, x, y, step), 0.0F);
  }
};

/// Adds one window's field to a running blend, weighted by its local risk: misfit in units of the noise, plus the
/// degrees of freedom that the window spends. The first candidate is the smallest window, and sets the noise.
template <bool First>
struct Blend {
  enum Channel { kField = 0, kFreedom = 2, kShape = 3, kSquares = 6, kNoise = 8, kRisk, kTotal, kChannels };
  static constexpr float kSharpness = 500;  // higher picks one candidate; lower averages over the close ones
  // Noise that is smooth, or shaped like particles, moves the fit more than its misfit suggests. So the noise is also
  // estimated from |b|^2 / trace T. This factor makes the two estimates agree on ordinary images.
  static constexpr float kRhsNoise = 28;
  // Misfit over texture, in px^2. Past this, repeated steps lock onto chance matches, so freedom must cost more.
  static constexpr float kLinearLimit = 1.8F;
  // Signal over texture, in px^2. Past this, a small window holds so few particles that it fits the unpaired ones too,
  // and leaves neither misfit nor rhs to show them.
  static constexpr float kLargeParticleArea = 3;
  static constexpr float kMostHidden = 4;
  static constexpr float kPenalty =
      0.2F;  // at half the smallest sigma: more than such a window can gain by fitting noise
  Out blend;
  In candidate;
  In misfit;        // blurred; for the first candidate, all the NoiseTerms
  In smallest;      // px: a window with a smaller sigma than this pays a penalty
  float sigma = 0;  // px: of the round window with as many degrees of freedom
  float freedom = 0;
  Sym2 shape;       // the window's covariance, px^2
  float pairs = 1;  // whose mean the model is: its misfit keeps its size, but its noise falls
  EDDYLINE_KERNEL(First ? "start blend" : "blend", blend, candidate, misfit, smallest);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Vec2 field = vec2(candidate, x, y);
    const float cost = freedom + kPenalty * greater(smallest(x, y) * (1 / sigma) - 1, 0.0F);
    if constexpr (First) {
      const float rhs = misfit(x, y, NoiseTerms::kSquaredRhs) / (misfit(x, y, NoiseTerms::kTexture) + 1e-9F);
      const float relative = misfit(x, y) / (pairs * misfit(x, y, NoiseTerms::kTexture) + 1e-6F);
      const float particle_area = misfit(x, y, NoiseTerms::kSignal) / (misfit(x, y, NoiseTerms::kTexture) + 1e-6F);
      const float seen = greater(misfit(x, y) / (pairs - freedom / 2), kRhsNoise * rhs);
      const float hidden = lesser(square(square(particle_area / kLargeParticleArea)), kMostHidden);
      const float noise = seen * (1 + hidden) * (1 + square(relative / kLinearLimit)) + 1e-9F;
      put(blend, x, y, field, kField);
      blend(x, y, kFreedom) = freedom;
      put(blend, x, y, shape, kShape);
      put(blend, x, y, Vec2{}, kSquares);
      blend(x, y, kNoise) = noise;
      blend(x, y, kRisk) = misfit(x, y) / noise + cost;
      blend(x, y, kTotal) = 1;
    } else {
      const float risk = misfit(x, y) / blend(x, y, kNoise) + cost;
      const float best = lesser(risk, blend(x, y, kRisk));
      const float weight = decay(kSharpness * (risk - best));
      const float total = blend(x, y, kTotal) * decay(kSharpness * (blend(x, y, kRisk) - best)) + weight;
      const float part = weight / total;
      const Vec2 change = field - vec2(blend, x, y, kField);
      put(blend, x, y, vec2(blend, x, y, kField) + part * change, kField);
      blend(x, y, kFreedom) += part * (freedom - blend(x, y, kFreedom));
      put(blend, x, y, (1 - part) * sym2(blend, x, y, kShape) + part * shape, kShape);
      put(blend, x, y, (1 - part) * (vec2(blend, x, y, kSquares) + part * Vec2{square(change.x), square(change.y)}),
          kSquares);
      blend(x, y, kRisk) = best;
      blend(x, y, kTotal) = total;
    }
  }
};
using Blended = Blend<false>;

}  // namespace eddyline::kernels
