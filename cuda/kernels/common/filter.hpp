// Weighted sums over windows, and over whole planes. Outside a plane they see its margin of zeros.
#pragma once

#include "kernels/common/tile.hpp"

namespace eddyline::kernels {

inline constexpr int kMaxFilterRadius = kMarginRows;

/// One half of a symmetric filter, from its centre outwards.
struct Taps {
  int radius = 0;
  std::array<float, kMaxFilterRadius + 1> weights{};
};

/// Local memory for filtering along both axes of a box of at most Width x Height elements.
template <int Width, int Height, int MostRadius>
class TileFilter {
 public:
  /// Calls `store(i, j, sum)` for each element of the box, with the sum of `value(x, y)` under the taps around it.
  template <class Team, class Value, class Store>
  EDDYLINE_HD void run(const Team& team, const Taps& taps, Box box, const Value& value, const Store& store) {
    const int radius = taps.radius;
    const Box outer = box.grown(radius);
    team.each(outer.width(), outer.height(),
              [&](int i, int j) { input_(i, j) = value(outer.left + i, outer.top + j); });
    team.each(outer.width(), box.height(),
              [&](int i, int j) { columns_(i, j) = filtered(taps, &input_(i, j + radius), kPitch); });
    team.each(box.width(), box.height(),
              [&](int i, int j) { store(i, j, filtered(taps, &columns_(i + radius, j), 1)); });
  }

 private:
  static constexpr int kPitch = Width + 2 * MostRadius;

  /// The most common radii are constants, so that their loops are flat.
  EDDYLINE_HD static float filtered(const Taps& taps, const float* centre, std::ptrdiff_t step) {
    const auto sum_to = [&](int radius) {
      float sum = taps.weights[0] * centre[0];
      for (int k = 1; k <= radius; ++k) sum += taps.weights[k] * (centre[-k * step] + centre[k * step]);
      return sum;
    };
    switch (taps.radius) {
      case 2:
        return sum_to(2);
      case 3:
        return sum_to(3);
      case 4:
        return sum_to(4);
      default:
        return sum_to(taps.radius);
    }
  }

  LocalPlane<float, kPitch, Height + 2 * MostRadius> input_;
  LocalPlane<float, kPitch, Height> columns_;
};

template <int Count>
using Sums = std::array<float, Count>;

/// The tile of a kernel that sums `Count` terms under a window, and stores neither the terms nor their sums. The kernel
/// has `taps`, gives each term inside the grid as `term(x, y, k)`, and takes the sums in `finish(x, y, sums)`.
template <int Count>
struct WindowSums {
  static constexpr int kTerms = Count;
  static constexpr int kWidth = 32;
  static constexpr int kHeight = 16;

  struct Local {
    TileFilter<kWidth, kHeight, kMaxFilterRadius> filter;
    std::array<LocalPlane<float, kWidth, kHeight>, Count> sums;
  };

  template <class Kernel, class Team>
  EDDYLINE_HD static void run(const Kernel& kernel, const Team& team, Local& local, Box box) {
    for (int k = 0; k < Count; ++k) {
      local.filter.run(
          team, kernel.taps, box, [&](int x, int y) { return contains(kernel.out, x, y) ? kernel.term(x, y, k) : 0; },
          [&](int i, int j, float sum) { local.sums[k](i, j) = sum; });
    }
    team.each(box.width(), box.height(), [&](int i, int j) {
      Sums<Count> sums{};
      EDDYLINE_UNROLL
      for (int k = 0; k < Count; ++k) sums[k] = local.sums[k](i, j);
      kernel.finish(box.left + i, box.top + j, sums);
    });
  }
};

template <class Kernel>
concept WindowedKernel = requires {
  Kernel::Tile::kTerms;
};

/// The same filter along both axes.
struct Blur {
  static constexpr int kBatch = 4;

  Out out;
  In in;
  Taps taps;
  EDDYLINE_KERNEL("blur", out, in);

  EDDYLINE_HD void operator()(int x, int y, int c) const {
    float sum = 0;
    for (int i = -taps.radius; i <= taps.radius; ++i) {
      float column = taps.weights[0] * in(x + i, y, c);
      for (int j = 1; j <= taps.radius; ++j) column += taps.weights[j] * (in(x + i, y - j, c) + in(x + i, y + j, c));
      sum += taps.weights[i < 0 ? -i : i] * column;
    }
    out(x, y, c) = sum;
  }
};

/// A filter of any shape that is symmetric about its centre. Each element of `taps` stands for an offset, at most
/// kMarginColumns along x, and for its opposite.
struct OrientedBlur {
  enum Channel { kDx, kDy, kWeight, kChannels };
  static constexpr int kMostTaps = 256;
  static constexpr int kBatch = 4;
  Out out;
  In in;
  In taps;
  EDDYLINE_KERNEL("oriented blur", out, in, taps);

  /// Any row outside the plane is the margin's first.
  EDDYLINE_HD const float* row(int y, int c) const { return in.row(y >= 0 && y < in.height ? y : -1, c); }

  EDDYLINE_HD void operator()(int x, int y, int c) const {
    float sum = 0;
    for (int k = 0; k < taps.width; ++k) {
      const int dx = static_cast<int>(taps(k, 0, kDx));
      const int dy = static_cast<int>(taps(k, 0, kDy));
      sum += taps(k, 0, kWeight) * (row(y + dy, c)[x + dx] + row(y - dy, c)[x - dx]);
    }
    out(x, y, c) = sum;
  }
};

/// The mean of each channel, as a 1 x 1 plane that stays in the executor's memory.
struct Mean {
  static constexpr int kBatch = 4;

  Out out;
  In in;
  EDDYLINE_KERNEL("mean", out, in);

  EDDYLINE_HD void operator()(int /*x*/, int /*y*/, int c) const {
    double sum = 0;
    for (int y = 0; y < in.height; ++y) {
      for (int x = 0; x < in.width; ++x) sum += in(x, y, c);
    }
    finish(sum, c);
  }
  EDDYLINE_HD void finish(double sum, int c) const {
    out(0, 0, c) = static_cast<float>(sum / (static_cast<double>(in.width) * in.height));
  }
};

}  // namespace eddyline::kernels
