// The splines that warp the frames.
#pragma once

#include "kernels/common/frames.hpp"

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

/// Six taps: the quintic O-MOMS (Blu, Thevenaz and Unser, 2001). Three: a continuous quadratic that keeps straight
/// lines, which leaves one free constant. Both frames take the same weights, mirrored, so a spline's blur cancels and
/// only its error of phase biases the field. The constant makes that least for particles of 2 to 3 px.
template <int Size>
EDDYLINE_HD constexpr SplineTable<Size> warp_table() {
  static_assert(Size == 3 || Size == 6);
  if constexpr (Size == 3) {
    constexpr float kBend = 0.275F;  // the B-spline has 0.5
    constexpr float kOuter = (1 - kBend) / 4;
    return {{{kOuter, -0.5F, kBend}, {1 - 2 * kOuter, 0, -2 * kBend}, {kOuter, 0.5F, kBend}}};
  } else {
    return spline_table<Size>(1.0 / 33, 1.0 / 7920);
  }
}

/// Added to a position before it is rounded down: three taps lie around the nearest pixel, with t from -0.5 to 0.5.
template <int Size>
inline constexpr float kRounding = Size % 2 == 0 ? 0.0F : 0.5F;

/// The taps before that pixel.
template <int Size>
inline constexpr int kTapsBefore = (Size - 1) / 2;

template <int Size>
EDDYLINE_HD std::array<float, Size> warp_weights(float t) {
  constexpr auto kTable = warp_table<Size>();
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
  const float floor_x = std::floor(clamp(half.x + kRounding<Size>, -kFarthestShift, kFarthestShift));
  const float floor_y = std::floor(clamp(half.y + kRounding<Size>, -kFarthestShift, kFarthestShift));
  const int dx = static_cast<int>(floor_x);
  const int dy = static_cast<int>(floor_y);
  if (greater(dx, -dx) > lesser(x, frames.width - 1 - x) || greater(dy, -dy) > lesser(y, frames.height - 1 - y)) {
    return {kExcluded, kExcluded};
  }
  const auto across = warp_weights<Size>(half.x - floor_x);
  const auto down = warp_weights<Size>(half.y - floor_y);
  SamplePair sum{0, 0};
  EDDYLINE_UNROLL
  for (int j = 0; j < Size; ++j) {
    const float* a = &frames(x - dx + kTapsBefore<Size>, y - dy + kTapsBefore<Size> - j, 0);
    const float* b = &frames(x + dx - kTapsBefore<Size>, y + dy - kTapsBefore<Size> + j, 1);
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

/// The field is linear between cells under the quadratic spline, and cubic under the quintic one.
template <int Size>
inline constexpr int kFieldNodes = Size == 3 ? 2 : 4;

/// Both frames at pixel (x, y), brought together by a field with one vector per cell.
template <int Size>
EDDYLINE_HD SamplePair warped_pair(const In& frames, const In& field, int x, int y) {
  return sample_pair<Size>(frames, x, y,
                           0.5F * Vec2{enlarged<kCell, kFieldNodes<Size>>(field, x, y, 0),
                                       enlarged<kCell, kFieldNodes<Size>>(field, x, y, 1)});
}

/// Symmetric window deformation. A pixel is excluded from both frames or from neither.
struct WarpFrames {
  Out out;
  In frames;
  In field;
  EDDYLINE_KERNEL("warp frames", out, frames, field);

  EDDYLINE_HD void operator()(int x, int y) const {
    const SamplePair pair = warped_pair<3>(frames, field, x, y);
    put(out, x, y, pair.usable() ? Vec2{pair.a, pair.b} : Vec2{kExcluded, kExcluded});
  }
};

}  // namespace eddyline::kernels
