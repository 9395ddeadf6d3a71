// Stripes of the light sheet, lines of the sensor and bands of a flickering lamp. Particles have the same power in all
// directions, and these patterns have not, whether they stand still, drift or change.
#pragma once

#include "kernels/piv/spectra.hpp"

namespace eddyline::kernels {

/// Designs the filter that gives the stripes of a frame. With P the frames' spectrum, and Q the particles' level on
/// each ring of wavenumbers, the frames keep (Q / P)^2 of their amplitude. The square makes up for the window, which
/// spreads a stripe's peak, and so lowers it.
struct FindStripes {
  static constexpr int kSide = 32;
  static constexpr int kRings = kSide / 2 + 1;
  static constexpr int kDirections = 16;
  static constexpr int kTaps = 96;  // pairs of them: fewer are faster, and leave more of the stripes
  // A wavenumber holds stripes if it has kExcess + kScatter / n times the lower quartile of its ring, in n squares.
  static constexpr float kExcess = 3;
  static constexpr float kScatter = 16;
  // Stripes are removed if they have kLeastShare of the power that the search sees, which is that below about
  // kCoarseWavenumber. Weaker ones are not worth the time.
  static constexpr float kLeastShare = 0.025F;
  static constexpr float kCoarseWavenumber = 4;
  static constexpr float kOfQuartile = 1.2F;  // Q: higher spares more of the particles, and of the stripes
  static constexpr float kMostGain = 3;       // that restores the contrast
  using Transform = SquareTransform<kSide>;

  Out out;   // 1 x 1: 1 if there are stripes
  Out taps;  // then kTaps of OrientedBlur's
  In squares;
  In spectra;  // see SampleSpectra
  Transform::Cosines cosines;
  EDDYLINE_KERNEL("find stripes", out, taps, squares, spectra);

  /// How many squares of equal power the sample is worth.
  EDDYLINE_HD float effective_squares() const {
    Vec2 sums;
    for (int k = 0; k < spectra.height; ++k) {
      const float power = squares(k % squares.width, k / squares.width, Square::kSquaredSignal);
      sums = sums + Vec2{power, square(power)};
    }
    return greater(square(sums.x) / (sums.y + kTiny), 1.0F);
  }

  struct Tile {
    static constexpr int kWidth = 1;
    static constexpr int kHeight = 1;
    static constexpr int kLags = kSide * kSide / 2;
    enum Sum { kPower, kCoarse, kStripes, kKept, kSums };

    struct Local {
      Transform transform;
      LocalPlane<float, kSide, kSide> power;
      LocalPlane<float, kDirections, kRings> rings;
      LocalPlane<float, kRings, 1> quartiles;
      LocalPlane<float, kSide, kSums> columns;
      LocalPlane<float, kSums, 1> sums;
      LocalPlane<float, kLags, 1> sizes;
    };

    /// How many of `count` values are less than the one at `index`. Of equal ones, the earlier counts as less.
    EDDYLINE_HD static int rank(const float* values, int count, int index) {
      int below = 0;
      for (int k = 0; k < count; ++k)
        below += (values[k] < values[index]) | ((values[k] == values[index]) & (k < index));
      return below;
    }

    template <class Team>
    EDDYLINE_HD static void find_quartiles(const FindStripes& kernel, const Team& team, Local& local) {
      team.each(kSide, kSide, [&](int i, int j) { local.power(i, j) = kTiny; });
      for (int row = 0; row < kernel.spectra.height; ++row) {
        team.each(kSide, kSide,
                  [&](int i, int j) { local.power(i, j) += both_frames(kernel.spectra, j * kSide + i, row); });
      }
      team.each(kDirections, kRings, [&](int direction, int ring) {
        const auto along = [&](int angle) {
          return round_to_int(static_cast<float>(ring) * kernel.cosines[angle]) & (kSide - 1);
        };
        local.rings(direction, ring) = local.power(along(direction), along(direction + kSide / 4));
      });
      team.each(kDirections, kRings, [&](int direction, int ring) {
        if (rank(&local.rings(0, ring), kDirections, direction) == kDirections / 4)
          local.quartiles(ring, 0) = local.rings(direction, ring);
      });
    }

    EDDYLINE_HD static float squared_wavenumber(int i, int j) {
      return static_cast<float>(square(Transform::centred(i)) + square(Transform::centred(j)));
    }

    /// The particles' level at a wavenumber. The window smears a stripe all round the first two rings.
    EDDYLINE_HD static float level_at(Local& local, int i, int j) {
      const float radius = clamp(std::sqrt(squared_wavenumber(i, j)), 2.0F, kRings - 1.001F);
      const int ring = static_cast<int>(radius);
      const float part = radius - static_cast<float>(ring);
      return (1 - part) * local.quartiles(ring, 0) + part * local.quartiles(ring + 1, 0);
    }

    template <class Team>
    EDDYLINE_HD static void run(const FindStripes& kernel, const Team& team, Local& local, Box /*box*/) {
      find_quartiles(kernel, team, local);
      const float limit = kExcess + kScatter / kernel.effective_squares();
      team.each(kSide, 1, [&](int i, int /*j*/) {
        Sums<kSums> sums{};
        for (int j = 0; j < kSide; ++j) {
          const float power = local.power(i, j);
          const float level = level_at(local, i, j);
          const float amplitude = square(lesser(kOfQuartile * level / power, 1.0F));
          const float coarse = 1 / (1 + squared_wavenumber(i, j) / square(kCoarseWavenumber));
          local.transform.set(i, j, {amplitude, 0});
          sums[kPower] += power;
          sums[kKept] += square(amplitude) * power;
          sums[kCoarse] += coarse * power;
          sums[kStripes] += coarse * greater(power - limit * level, 0.0F);
        }
        EDDYLINE_UNROLL
        for (int c = 0; c < kSums; ++c) local.columns(i, c) = sums[c];
      });
      team.each(1, kSums, [&](int /*i*/, int c) {
        float sum = 0;
        for (int i = 0; i < kSide; ++i) sum += local.columns(i, c);
        local.sums(c, 0) = sum;
      });
      const bool striped = local.sums(kStripes, 0) > kLeastShare * local.sums(kCoarse, 0);
      team.each(1, 1, [&](int /*i*/, int /*j*/) { kernel.out(0, 0) = indicator(striped); });
      if (striped) choose_taps(kernel, team, local);
    }

    /// Keeps the largest taps of one half of the filter 1 - gain * amplitude.
    template <class Team>
    EDDYLINE_HD static void choose_taps(const FindStripes& kernel, const Team& team, Local& local) {
      local.transform.run(team, kernel.cosines);
      const float gain = lesser(std::sqrt(local.sums(kPower, 0) / local.sums(kKept, 0)), kMostGain) / (kSide * kSide);
      const auto tap = [&](int i, int j) {
        if (i == 0 && j == 0) return (1 - gain * local.transform.at(0, 0).x) / 2;
        return -gain * local.transform.at(i, j).x * indicator(i != kSide / 2 && (j > 0 || i < kSide / 2));
      };
      team.each(kSide, kSide / 2, [&](int i, int j) { local.sizes(j * kSide + i, 0) = -std::fabs(tap(i, j)); });
      team.each(kSide, kSide / 2, [&](int i, int j) {
        const int slot = rank(&local.sizes(0, 0), kLags, j * kSide + i);
        if (slot >= kTaps) return;
        kernel.taps(slot, 0, OrientedBlur::kDx) = static_cast<float>(Transform::centred(i));
        kernel.taps(slot, 0, OrientedBlur::kDy) = static_cast<float>(j);
        kernel.taps(slot, 0, OrientedBlur::kWeight) = tap(i, j);
      });
    }
  };
};

}  // namespace eddyline::kernels
