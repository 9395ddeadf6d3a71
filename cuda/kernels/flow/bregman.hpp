// Split Bregman for total variation (Hoeltgen and Breuss). A slack variable d stands for each term that is not
// quadratic, and the Bregman variable b sums what d has missed so far.
#pragma once

#include "kernels/flow/constancy.hpp"
#include "kernels/flow/differences.hpp"

namespace eddyline::kernels {

/// Shrinkage: the d that minimises threshold |d| + |d - t|^2 / 2 is this share of t. It is soft shrinkage for a
/// number t, and generalised shrinkage for a vector.
EDDYLINE_HD float shrink_share(float length, float threshold) {
  return greater(length - threshold, 0.0F) / greater(length, kTiny);
}

/// The weight of total variation: lower across the first frame's edges, where motion is likely to jump.
struct EdgeWeights {
  static constexpr float kLeast = 0.05F;
  Out weights;
  In frame;
  float sensitivity = 0;  // per unit of slope
  EDDYLINE_KERNEL("edge weights", weights, frame);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Vec2 slope = forward_differences(frame, x, y, 0);
    const float length = std::sqrt(lesser(dot(slope, slope), kLargestValue));
    weights(x, y) = kLeast + (1 - kLeast) * decay(sensitivity * length);
  }
};

/// Shrinks the four derivatives of the flow as one vector.
struct ShrinkGradient {
  Out bregman;
  Out goal;  // d - b, which the next linear solve draws the derivatives towards
  In flow;
  In weights;
  float threshold = 0;
  EDDYLINE_KERNEL("shrink gradient", bregman, goal, flow, weights);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Vec2 of_u = forward_differences(flow, x, y, 0) + vec2(bregman, x, y, 0);
    const Vec2 of_v = forward_differences(flow, x, y, 1) + vec2(bregman, x, y, 2);
    const float share = shrink_share(std::sqrt(dot(of_u, of_u) + dot(of_v, of_v)), threshold * weights(x, y));
    put(bregman, x, y, (1 - share) * of_u, 0);
    put(bregman, x, y, (1 - share) * of_v, 2);
    put(goal, x, y, (2 * share - 1) * of_u, 0);
    put(goal, x, y, (2 * share - 1) * of_v, 2);
  }
};

/// Shrinks each constraint's residual, and writes the force of Weigh's model that draws it towards d - b.
struct ShrinkResiduals {
  Out force;
  Out bregman;
  In constraints;
  In flow;
  float gradient_weight = 0;
  float threshold = 0;
  EDDYLINE_KERNEL("shrink residuals", force, bregman, constraints, flow);

  EDDYLINE_HD void operator()(int x, int y) const {
    Vec2 sum;
    EDDYLINE_UNROLL
    for (int k = 0; k < Constraint::kCount; ++k) {
      const Constraint constraint = Constraint::at(constraints, x, y, k);
      const float total = constraint.residual(vec2(flow, x, y)) + bregman(x, y, k);
      const float missed = clamp(total, -threshold, threshold);  // what soft shrinkage takes away
      bregman(x, y, k) = missed;
      sum = sum + (k == 0 ? 1 : gradient_weight) * (constraint.offset - total + 2 * missed) * constraint.slope;
    }
    put(force, x, y, (1 / threshold) * sum);
  }
};

/// The right-hand side of (M - penalty Laplacian) u = source.
struct BregmanSource {
  Out source;
  In force;
  In goal;
  float penalty = 0;
  EDDYLINE_KERNEL("bregman source", source, force, goal);

  EDDYLINE_HD void operator()(int x, int y, int c) const {
    source(x, y, c) = penalty * adjoint_differences(goal, x, y, 2 * c) - force(x, y, c);
  }
};

/// Solves each pixel's two equations with its neighbours held, and goes a share of the way. With equal shares this
/// is a Jacobi sweep; with one of them zero it is half a red-black Gauss-Seidel sweep.
struct Relax {
  Out out;
  In flow;
  In matrix;
  In source;
  float penalty = 0;
  float red_share = 0;
  float black_share = 0;
  EDDYLINE_KERNEL("relax", out, flow, matrix, source);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Neighbours around(x, y, flow.width, flow.height);
    const Sym2 data = sym2(matrix, x, y);
    const Vec2 u = vec2(flow, x, y);
    const Vec2 residual = vec2(source, x, y) - data * u - penalty * around.tension(flow, x, y);
    const float share = ((x + y) & 1) == 0 ? red_share : black_share;
    put(out, x, y, u + share * (shifted_inverse(data, penalty * around.count()) * residual));
  }
};

/// The weighted length of the derivatives of the flow.
struct TotalVariation {
  Out density;
  In flow;
  In weights;
  EDDYLINE_KERNEL("total variation", density, flow, weights);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Vec2 of_u = forward_differences(flow, x, y, 0);
    const Vec2 of_v = forward_differences(flow, x, y, 1);
    density(x, y) = weights(x, y) * std::sqrt(dot(of_u, of_u) + dot(of_v, of_v));
  }
};

}  // namespace eddyline::kernels
