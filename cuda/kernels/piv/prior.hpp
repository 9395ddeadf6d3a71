// Fitting a field under a prior: smooth, or free of divergence. Both are solved by Chebyshev iteration, which needs no
// reductions and a number of steps known in advance.
#pragma once

#include "kernels/piv/fit.hpp"

namespace eddyline::kernels {

inline constexpr float kLargestRoughness = 4;  // the largest eigenvalue of `roughness`, and of the divergence's square

/// Minus the Laplacian, by the nine-point stencil with the narrowest spectrum.
EDDYLINE_HD float roughness(const In& in, int x, int y, int c) {
  const float sides = in(x - 1, y, c) + in(x + 1, y, c) + in(x, y - 1, c) + in(x, y + 1, c);
  const float corners = in(x - 1, y - 1, c) + in(x + 1, y - 1, c) + in(x - 1, y + 1, c) + in(x + 1, y + 1, c);
  return 3 * in(x, y, c) - 0.5F * sides - 0.25F * corners;
}

/// Zero on the grid's border, so that a prior built on it leaves slopes there alone.
struct Roughen {
  Out out;
  In in;
  EDDYLINE_KERNEL("roughen", out, in);

  EDDYLINE_HD void operator()(int x, int y, int c) const {
    const float inside = indicator(lesser(x, in.width - 1 - x) > 0) * indicator(lesser(y, in.height - 1 - y) > 0);
    out(x, y, c) = inside * roughness(in, x, y, c);
  }
};

/// A model's tensor and rhs in units of the local texture, so that one stiffness means one resolution everywhere.
struct RelativeModel {
  static constexpr float kLeastTexture = 0.005F;  // keeps blank areas from counting as evidence
  Out out;
  In model;
  In local_tensor;
  EDDYLINE_KERNEL("relative model", out, model, local_tensor);

  EDDYLINE_HD void operator()(int x, int y) const {
    const float scale = 1 / (0.5F * sym2(local_tensor, x, y).trace() + kLeastTexture);
    put(out, x, y, scale * sym2(model, x, y, Moment::kTensor), Moment::kTensor);
    put(out, x, y, scale * vec2(model, x, y, Moment::kRhs), Moment::kRhs);
  }
};

struct ChebyshevStep {
  float momentum = 0;
  float length = 0;

  EDDYLINE_HD void take(const Out& field, const Out& velocity, int x, int y, Vec2 descent) const {
    const Vec2 step = momentum * vec2(velocity, x, y) + length * descent;
    put(velocity, x, y, step);
    put(field, x, y, vec2(field, x, y) + step);
  }
};

/// One step on the cells' misfit plus `stiffness` times a power of the field's roughness.
struct RelaxSmooth {
  Out trial;
  Out velocity;
  In rough;  // all but the last factor of that power, applied to `trial`
  In model;
  In field;  // where the model was measured
  float stiffness = 0;
  float bound = 0;  // the largest eigenvalue of the prior's term
  ChebyshevStep step;
  EDDYLINE_KERNEL("relax smooth", trial, velocity, rough, model, field);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Vec2 force = rhs_about(model, x, y, vec2(field, x, y), vec2(trial, x, y)) -
                       stiffness * Vec2{roughness(rough, x, y, 0), roughness(rough, x, y, 1)};
    step.take(trial, velocity, x, y, sym2(model, x, y, Moment::kTensor).shifted(bound).inverse() * force);
  }
};

/// Between each four nodes; zero in the last row and column.
struct Divergence {
  Out out;
  In field;
  EDDYLINE_KERNEL("divergence", out, field);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Vec2 rising = vec2(field, x + 1, y + 1) - vec2(field, x, y);
    const Vec2 falling = vec2(field, x + 1, y) - vec2(field, x, y + 1);
    out(x, y) = indicator(x + 1 < field.width) * indicator(y + 1 < field.height) * 0.5F *
                (rising.x + rising.y + falling.x - falling.y);
  }
};

/// One step on the squared distance from `target` plus `stiffness` times the squared divergence.
struct RelaxDivergence {
  Out trial;
  Out velocity;
  In divergence;
  In target;
  float stiffness = 0;
  ChebyshevStep step;
  EDDYLINE_KERNEL("relax divergence", trial, velocity, divergence, target);

  EDDYLINE_HD void operator()(int x, int y) const {
    const float rising = divergence(x, y) - divergence(x - 1, y - 1);
    const float falling = divergence(x, y - 1) - divergence(x - 1, y);
    const Vec2 force =
        vec2(target, x, y) - vec2(trial, x, y) + 0.5F * stiffness * Vec2{rising + falling, rising - falling};
    step.take(trial, velocity, x, y, (1 / (1 + kLargestRoughness * stiffness)) * force);
  }
};

}  // namespace eddyline::kernels
