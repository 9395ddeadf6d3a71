// Weighted sums over windows, and over whole planes. Outside a plane they see its margin of zeros.
#pragma once

#include "kernels/common/math.hpp"

namespace eddyline::kernels {

inline constexpr int kMaxFilterRadius = kMarginRows;

/// One half of a symmetric filter, from its centre outwards.
struct Taps {
  int radius = 0;
  std::array<float, kMaxFilterRadius + 1> weights{};
};

/// The same filter along both axes.
struct Blur {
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
