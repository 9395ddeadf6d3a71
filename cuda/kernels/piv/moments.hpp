// The pass over the pixels: warp both frames half-way, and reduce each cell to a quadratic model of its mismatch,
//   misfit(d) = residual - 2 rhs . d + d . tensor d,   for a change d of the cell's displacement.
// `tensor` is the structure tensor T, and `rhs` the right-hand side b of the normal equations T d = b.
#pragma once

#include "kernels/common/spline.hpp"
#include "kernels/piv/tiles.hpp"

namespace eddyline::kernels {

/// The channels of a model. All are means over the cell; those before kSignal carry the robust weight.
struct Moment {
  enum Channel { kTensor = 0, kRhs = 3, kResidual = 5, kWeight, kSignal, kMismatch, kChannels };
};
using MomentSums = std::array<float, Moment::kChannels>;

inline constexpr int kMomentReach = 1;  // px around a pixel that its gradient and its weight depend on

/// What the warp leaves at a pixel: the frames' mean (NaN if excluded) and their difference (then zero).
struct Warped {
  float mean;
  float difference;

  EDDYLINE_HD static Warped from(SamplePair pair) {
    return pair.usable() ? Warped{0.5F * (pair.a + pair.b), pair.b - pair.a} : Warped{kNan, 0};
  }
};

/// Adds one pixel to a cell's sums. `at(i, j)` gives the Warped at an offset from it. A pixel whose surroundings
/// disagree by more than `tolerance`, as at an unpaired particle, is weighted down.
template <class Neighbour>
EDDYLINE_HD void add_pixel(MomentSums& sums, float slope_gain, float tolerance, Neighbour at) {
  const Vec2 slope = slope_gain * Vec2{at(1, 0).mean - at(-1, 0).mean, at(0, 1).mean - at(0, -1).mean};
  const Warped centre = at(0, 0);
  if (std::isnan(slope.x + slope.y + centre.mean)) return;
  float mismatch = 0;
  EDDYLINE_UNROLL
  for (int k = 0; k < 9; ++k) mismatch += square(at(k % 3 - 1, k / 3 - 1).difference);
  const float weight = 9 * tolerance / (9 * tolerance + mismatch);
  sums[Moment::kTensor] += weight * slope.x * slope.x;
  sums[Moment::kTensor + 1] += weight * slope.x * slope.y;
  sums[Moment::kTensor + 2] += weight * slope.y * slope.y;
  sums[Moment::kRhs] -= weight * slope.x * centre.difference;
  sums[Moment::kRhs + 1] -= weight * slope.y * centre.difference;
  sums[Moment::kResidual] += weight * square(centre.difference);
  sums[Moment::kWeight] += weight;
  sums[Moment::kSignal] += square(centre.mean);
  sums[Moment::kMismatch] += square(centre.difference);
}

template <int SplineSize>
struct WarpMoments {
  Out model;
  In frames;
  In field;
  In tolerance;
  EnsembleWeight share;
  float slope_gain = 0.5F;  // of the central differences; below 0.5 the Newton steps are over-relaxed
  In tiles{};               // see in_marked_tile: the model is zero in the others
  EDDYLINE_KERNEL(SplineSize == 3 ? "quadratic warp and moments" : "quintic warp and moments", model, frames, field,
                  tolerance, tiles);

  EDDYLINE_HD void operator()(int x, int y) const {
    const MomentSums sums = in_marked_tile(tiles, x, y) ? sums_of(x, y) : MomentSums{};
    for (int c = 0; c < Moment::kChannels; ++c) share.add(model(x, y, c), sums[c] / kCellArea);
  }

  EDDYLINE_HD MomentSums sums_of(int x, int y) const {
    constexpr int kSide = kCell + 2 * kMomentReach;
    std::array<std::array<Warped, kSide>, kSide> patch{};
    for (int j = 0; j < kSide; ++j) {
      for (int i = 0; i < kSide; ++i) {
        patch[j][i] = Warped::from(
            warped_pair<SplineSize>(frames, field, kCell * x + i - kMomentReach, kCell * y + j - kMomentReach));
      }
    }
    MomentSums sums{};
    for (int row = kMomentReach; row < kMomentReach + kCell; ++row) {
      for (int column = kMomentReach; column < kMomentReach + kCell; ++column) {
        add_pixel(sums, slope_gain, tolerance(x, y), [&](int i, int j) { return patch[row + j][column + i]; });
      }
    }
    return sums;
  }
};

/// The tolerance of the next pass: a robust local mean of the squared difference that the last step should leave.
/// It has to be local; one scale for the frame stalls convergence on clean images.
struct UpdateTolerance {
  static constexpr float kGain = 2;        // lower resists unpaired particles; higher converges sooner
  static constexpr float kFloor = 0.004F;  // about the interpolation error of a clean image
  using Tile = WindowSums<2>;

  Out out;
  In model;  // with the misfit after the step as its residual
  Taps taps;
  EDDYLINE_KERNEL("update tolerance", out, model);

  EDDYLINE_HD float term(int x, int y, int k) const { return model(x, y, Moment::kResidual + k); }

  EDDYLINE_HD void finish(int x, int y, const Sums<2>& sums) const {
    const float residual = sums[0];
    const float weight = sums[1];
    out(x, y) = kGain * greater(residual, 0.0F) / (weight + 1e-4F) + kFloor;
  }
};

}  // namespace eddyline::kernels
