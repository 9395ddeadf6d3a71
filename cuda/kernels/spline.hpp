// O-MOMS splines (Blu, Thevenaz and Unser, 2001): a B-spline plus its even derivatives, with the same taps and a
// smaller interpolation error.
#pragma once

#include "kernels/frames.hpp"

namespace eddyline::kernels {

template <int Size>
using SplineTable = std::array<std::array<float, Size>, Size>;

/// table[tap][power]: the polynomial in the fraction t that weights the pixel at `tap - (Size / 2 - 1)`, for the
/// spline B + second * B'' + fourth * B''''.
template <int Size>
EDDYLINE_HD constexpr SplineTable<Size> spline_table(double second, double fourth) {
  constexpr int kDegree = Size - 1;
  const auto choose = [](int n, int k) {
    double result = 1;
    for (int i = 1; i <= k; ++i) result = result * (n - k + i) / i;
    return result;
  };
  double factorial = 1;
  for (int i = 2; i <= kDegree; ++i) factorial *= i;
  SplineTable<Size> table{};
  for (int tap = 0; tap < Size; ++tap) {
    std::array<double, Size + 4> b{};  // the B-spline as a sum of truncated powers (t + shift)^degree
    for (int i = 0; i <= kDegree - tap; ++i) {
      double term = (i % 2 == 0 ? 1 : -1) * choose(Size, i) / factorial;
      for (int power = kDegree; power >= 0; --power, term *= kDegree - tap - i)
        b[power] += term * choose(kDegree, power);
    }
    for (int p = 0; p < Size; ++p) {
      table[tap][p] =
          static_cast<float>(b[p] + (p + 1) * (p + 2) * (second * b[p + 2] + fourth * (p + 3) * (p + 4) * b[p + 4]));
    }
  }
  return table;
}

template <int Size>
EDDYLINE_HD constexpr SplineTable<Size> omoms_table() {
  static_assert(Size == 4 || Size == 6);
  return Size == 4 ? spline_table<Size>(1.0 / 42, 0) : spline_table<Size>(1.0 / 33, 1.0 / 7920);
}

template <int Size>
EDDYLINE_HD std::array<float, Size> omoms_weights(float t) {
  constexpr auto kTable = omoms_table<Size>();
  std::array<float, Size> weights{};
  EDDYLINE_UNROLL
  for (int tap = 0; tap < Size; ++tap) {
    EDDYLINE_UNROLL
    for (int power = Size - 1; power >= 0; --power) weights[tap] = weights[tap] * t + kTable[tap][power];
  }
  return weights;
}

inline constexpr float kFarthestShift = 1e6F;  // px: past any frame, and safe to convert to int

struct SamplePair {
  float a;
  float b;

  EDDYLINE_HD bool usable() const { return kernels::usable(a) && kernels::usable(b); }
};

/// Frame a (channel 0) at (x, y) - half and frame b at (x, y) + half. The two mirror each other, and share weights.
template <int Size>
EDDYLINE_HD SamplePair sample_pair(const In& frames, int x, int y, Vec2 half) {
  const float floor_x = std::floor(clamp(half.x, -kFarthestShift, kFarthestShift));
  const float floor_y = std::floor(clamp(half.y, -kFarthestShift, kFarthestShift));
  const int dx = static_cast<int>(floor_x);
  const int dy = static_cast<int>(floor_y);
  if (greater(dx, -dx) > lesser(x, frames.width - 1 - x) || greater(dy, -dy) > lesser(y, frames.height - 1 - y)) {
    return {kExcluded, kExcluded};
  }
  const auto across = omoms_weights<Size>(half.x - floor_x);
  const auto down = omoms_weights<Size>(half.y - floor_y);
  SamplePair sum{0, 0};
  EDDYLINE_UNROLL
  for (int j = 0; j < Size; ++j) {
    const float* a = &frames(x - dx + Size / 2 - 1, y - dy + Size / 2 - 1 - j, 0);
    const float* b = &frames(x + dx - Size / 2 + 1, y + dy - Size / 2 + 1 + j, 1);
    SamplePair line{0, 0};
    EDDYLINE_UNROLL
    for (int i = 0; i < Size; ++i) {
      line.a += across[i] * a[-i];
      line.b += across[i] * b[i];
    }
    sum.a += down[j] * line.a;
    sum.b += down[j] * line.b;
  }
  return sum;
}

/// Both frames at pixel (x, y), brought together by a field with one vector per cell.
template <int Size>
EDDYLINE_HD SamplePair warped_pair(const In& frames, const In& field, int x, int y) {
  return sample_pair<Size>(frames, x, y, 0.5F * Vec2{enlarged<kCell>(field, x, y, 0), enlarged<kCell>(field, x, y, 1)});
}

/// Symmetric window deformation. A pixel is excluded from both frames or from neither.
struct WarpFrames {
  Out out;
  In frames;
  In field;
  EDDYLINE_KERNEL("warp frames", out, frames, field);

  EDDYLINE_HD void operator()(int x, int y) const {
    const SamplePair pair = warped_pair<4>(frames, field, x, y);
    put(out, x, y, pair.usable() ? Vec2{pair.a, pair.b} : Vec2{kExcluded, kExcluded});
  }
};

}  // namespace eddyline::kernels
