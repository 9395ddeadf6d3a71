// From camera pixels to frames of zero local mean and unit local contrast. The statistics live on cells.
#pragma once

#include "kernels/common/filter.hpp"
#include "kernels/common/resample.hpp"

namespace eddyline::kernels {

inline constexpr int kCell = 4;  // px
inline constexpr int kCellArea = kCell * kCell;

// A prepared frame holds kExcluded at masked and saturated pixels and in its margin. Any interpolation that gives such
// a pixel weight comes out above kLargestValue, so no mask has to be warped beside the frame. NaN would not do: it
// also spreads through the zero weights of the SIMD warp.
inline constexpr float kExcluded = 1e37F;
inline constexpr float kLargestValue = 1e4F;

EDDYLINE_HD bool usable(float value) { return std::fabs(value) < kLargestValue; }

/// The sum of a plane that has a channel for each frame.
EDDYLINE_HD float both_frames(const In& plane, int x, int y) { return plane(x, y, 0) + plane(x, y, 1); }

/// A caller's frame, which has no margin, and its mask.
struct Pixels {
  View<const std::uint8_t> bytes;
  View<const std::uint8_t> mask;  // without data if there is none
  int depth = 1;                  // bytes per pixel: 1 and 2 are unsigned, 4 is float

  EDDYLINE_HD int width() const { return bytes.width >> (depth / 2); }

  /// NaN where a pixel is masked, not finite, or outside the frame.
  EDDYLINE_HD float operator()(int x, int y) const {
    if (x < 0 || y < 0 || x >= width() || y >= bytes.height || (mask.data != nullptr && mask(x, y) != 0)) return kNan;
    if (depth == 1) return bytes(x, y);
    if (depth == 2) return reinterpret_cast<const std::uint16_t*>(bytes.row(y))[x];
    return finite_or_nan(reinterpret_cast<const float*>(bytes.row(y))[x]);
  }
  EDDYLINE_HD static float finite_or_nan(float value) { return std::fabs(value) < kExcluded ? value : kNan; }
};

/// Per cell: the share of usable pixels, and that share times their mean, their variance and their squared mean.
struct CellStatistics {
  enum Channel { kShare, kMean, kVariance, kSquaredMean, kChannels };
  static constexpr int kBatch = 2;
  Out out;
  Out peak;  // the brightest usable pixel; -kExcluded if there is none, and in its margin
  Pixels raw;
  EDDYLINE_KERNEL("cell statistics", out, peak, raw.bytes, raw.mask);

  EDDYLINE_HD void operator()(int x, int y) const {
    std::array<float, kCellArea> pixels{};
    float count = 0;
    float sum = 0;
    float highest = -kExcluded;
    EDDYLINE_UNROLL
    for (int k = 0; k < kCellArea; ++k) {
      pixels[k] = raw(kCell * x + k % kCell, kCell * y + k / kCell);
      highest = greater(pixels[k], highest);
      count += std::isnan(pixels[k]) ? 0.0F : 1.0F;
      sum += std::isnan(pixels[k]) ? 0.0F : pixels[k];
    }
    const float mean = sum / greater(count, 1.0F);
    float spread = 0;
    EDDYLINE_UNROLL
    for (int k = 0; k < kCellArea; ++k) spread += std::isnan(pixels[k]) ? 0.0F : square(pixels[k] - mean);
    peak(x, y) = highest;
    out(x, y, kShare) = count / kCellArea;
    out(x, y, kMean) = sum / kCellArea;
    out(x, y, kVariance) = spread / kCellArea;
    out(x, y, kSquaredMean) = sum * mean / kCellArea;
  }
};

/// Copies each cell's share and mean, or zeros in and beside an area of saturated cells. A saturated cell is flat and
/// far brighter than the frame. That test needs no bit depth, and spares the white background of a shadowgraph.
struct DropSaturated {
  enum Channel { kTextured, kSaturated, kChannels };
  static constexpr int kBatch = 2;
  static constexpr float kFlatness = 1e-4F;  // of the frame's mean variance within cells
  static constexpr float kCellsInArea = 3;   // of 3 x 3; fewer is a large particle

  Out out;
  Out content;  // summed over an ensemble
  In cells;
  In frame;  // the mean of `cells`
  EnsembleWeight frame_share;
  EDDYLINE_KERNEL("drop saturated", out, content, cells, frame);

  EDDYLINE_HD void operator()(int x, int y) const {
    using C = CellStatistics;
    const float per_share = 1 / (frame(0, 0, C::kShare) + kTiny);
    const float mean = frame(0, 0, C::kMean) * per_share;
    const float within = frame(0, 0, C::kVariance) * per_share;
    const float between = greater(frame(0, 0, C::kSquaredMean) * per_share - mean * mean, 0.0F);
    const float flat = kFlatness * within;
    const float bright = mean + std::sqrt(within + between);
    float count = 0;
    EDDYLINE_UNROLL
    for (int k = 0; k < 9; ++k) count += saturated(x + k % 3 - 1, y + k / 3 - 1, flat, bright);
    const float keep = indicator(count < kCellsInArea);
    put(out, x, y, keep * vec2(cells, x, y));
    frame_share.add(content(x, y, kSaturated), 1 - keep);
    frame_share.add(content(x, y, kTextured), keep * indicator(cells(x, y, C::kVariance) > flat));
  }

  EDDYLINE_HD float saturated(int x, int y, float flat, float bright) const {
    using C = CellStatistics;
    return indicator(cells(x, y, C::kVariance) < flat) *
           indicator(cells(x, y, C::kMean) > bright * cells(x, y, C::kShare));
  }
};

/// The local mean, and each cell's spread about it.
struct LocalMean {
  enum Channel { kDeviation, kShare, kVariance, kChannels };
  using Tile = WindowSums<2>;
  static constexpr int kBatch = 2;

  Out out;
  Out spread;
  In kept;  // from DropSaturated
  In cells;
  Taps taps;
  EDDYLINE_KERNEL("local mean", out, spread, kept, cells);

  EDDYLINE_HD float term(int x, int y, int k) const { return kept(x, y, k); }

  EDDYLINE_HD void finish(int x, int y, const Sums<2>& sums) const {
    const float local = sums[1] / (sums[0] + kTiny);
    const float share = kept(x, y, 0);
    const float variance = (cells(x, y, CellStatistics::kVariance) * indicator(share > 0) +
                            square(kept(x, y, 1) - share * local) / (share + kTiny));
    out(x, y) = local;
    spread(x, y, kShare) = share;
    spread(x, y, kDeviation) = std::sqrt(share * variance);
    spread(x, y, kVariance) = variance;
  }
};

/// The factor that gives unit contrast.
struct LocalGain {
  using Tile = WindowSums<2>;
  static constexpr int kBatch = 2;
  // Of the frame's typical variance: higher quiets blank areas, and lower helps dim ones.
  static constexpr float kFloor = 0.05F;
  static constexpr float kRounding = 2e-5F;  // of the brightness: below this, contrast is float rounding

  Out out;
  In mean;
  In spread;  // from LocalMean
  In frame;   // the mean of its deviation and share
  Taps taps;
  EDDYLINE_KERNEL("local gain", out, mean, spread, frame);

  EDDYLINE_HD float term(int x, int y, int k) const { return spread(x, y, LocalMean::kShare + k); }

  EDDYLINE_HD void finish(int x, int y, const Sums<2>& sums) const {
    const float typical = square(frame(0, 0, LocalMean::kDeviation) / (frame(0, 0, LocalMean::kShare) + kTiny));
    const float variance = sums[1] / (sums[0] + kTiny);
    out(x, y) = 1 / std::sqrt(variance + kFloor * typical + square(kRounding * mean(x, y)) + kTiny);
  }
};

/// Applies the local mean and gain, and sharpens by three taps in place of the spline's recursive prefilter.
struct Normalise {
  static constexpr int kBatch = 2;
  static constexpr float kLimit = 100;  // no honest pixel is this many deviations from the mean
  Out out;
  Pixels raw;
  In levels;  // per cell: mean and gain
  In kept;    // per cell: zero where it is dropped
  float sharpening = 0;
  EDDYLINE_KERNEL("normalise", out, raw.bytes, raw.mask, levels, kept);

  EDDYLINE_HD void operator()(int x, int y) const {
    write(x, y, {enlarged<kCell, 2>(levels, x, y, 0), enlarged<kCell, 2>(levels, x, y, 1)},
          [&](int i, int j) { return raw(x + i, y + j); });
  }

  /// `level` is the mean and gain at the pixel, and `at(i, j)` the raw value at an offset from it.
  template <class Neighbour>
  EDDYLINE_HD void write(int x, int y, Vec2 level, const Neighbour& at) const {
    const auto detail = [&](int i, int j) {
      const float value = at(i, j);
      return std::isnan(value) ? 0.0F : value - level.x;
    };
    const float centre = 1 + 2 * sharpening;
    const auto line = [&](int j) { return centre * detail(0, j) - sharpening * (detail(-1, j) + detail(1, j)); };
    const float value = (centre * line(0) - sharpening * (line(-1) + line(1))) * level.y;
    const bool excluded = std::isnan(at(0, 0)) || kept(x / kCell, y / kCell) == 0;
    out(x, y) = excluded ? kExcluded : clamp(value, -kLimit, kLimit);
  }
};

/// The next level of a frame's pyramid. Clipping keeps one bright particle from deciding a correlation. It comes
/// after the filter: small, sharpened particles would lose their peaks to it and keep their rims, which cancel them.
struct HalveFrame {
  static constexpr int kBatch = 2;
  static constexpr float kClip = 2;
  static constexpr float kGain = 1.5F;  // restores about the contrast that the filter takes from particle images
  Out out;
  In in;
  EDDYLINE_KERNEL("halve frame", out, in);

  EDDYLINE_HD void operator()(int x, int y) const {
    float sum = 0;
    EDDYLINE_UNROLL
    for (int k = 0; k < 16; ++k) {
      const int i = k % 4;
      const int j = k / 4;
      sum += kGain / 64 * (i % 3 == 0 ? 1.0F : 3.0F) * (j % 3 == 0 ? 1.0F : 3.0F) * in(2 * x + i - 1, 2 * y + j - 1);
    }
    out(x, y) = usable(sum) ? clamp(sum, -kClip, kClip) : kExcluded;
  }
};

}  // namespace eddyline::kernels
