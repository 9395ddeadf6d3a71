// The spline warp of one row, without gathers. A smooth field moves all lanes of a vector by nearly the same whole
// number of pixels, so plain loads serve them all, and each lane slides its weights to its own taps.
#if defined(EDDYLINE_CPU_WARP_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef EDDYLINE_CPU_WARP_INL
#undef EDDYLINE_CPU_WARP_INL
#else
#define EDDYLINE_CPU_WARP_INL
#endif

#include <hwy/cache_control.h>

#include "core/compute/cpu/enlarge-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace eddyline::cpu::HWY_NAMESPACE {

struct VecPair {
  Vec a;
  Vec b;

  /// Excluded pixels cannot cancel: the two frames give them the same weights, or weights of one sign.
  HWY_INLINE Mask excluded() const { return hn::Not(hn::Abs(a + b) < splat(kernels::kLargestValue)); }  // also NaN
};

/// Half the displacement along one axis, for a vector of pixels.
struct Shift {
  Vec fraction;
  Vec excess;  // whole pixels above `least`
  int least;
};

/// kernels::warp_weights.
template <int Size>
HWY_INLINE std::array<Vec, Size> spline_weights(Vec t) {
  constexpr auto kTable = kernels::warp_table<Size>();
  if constexpr (Size == 3) {
    const Vec outer = hn::MulAdd(t * t, splat(kTable[0][2]), splat(kTable[0][0]));
    return {hn::NegMulAdd(t, splat(0.5F), outer), splat(1) - (outer + outer), hn::MulAdd(t, splat(0.5F), outer)};
  } else {
    std::array<Vec, Size> weights;
    EDDYLINE_UNROLL
    for (int tap = 0; tap < Size; ++tap) {
      weights[tap] = splat(kTable[tap][Size - 1]);
      EDDYLINE_UNROLL
      for (int power = Size - 2; power >= 0; --power)
        weights[tap] = hn::MulAdd(weights[tap], t, splat(kTable[tap][power]));
    }
    return weights;
  }
}

/// Spline weights for lanes whose first tap lies up to `Span` pixels after the earliest one.
template <int Size, int Span>
HWY_INLINE std::array<Vec, Size + Span> slid_weights(const Shift& shift) {
  const auto own = spline_weights<Size>(shift.fraction);
  std::array<Vec, Size + Span> weights;
  EDDYLINE_UNROLL
  for (int tap = 0; tap < Size + Span; ++tap) weights[tap] = tap < Size ? own[tap % Size] : hn::Zero(kTag);
  EDDYLINE_UNROLL
  for (int slide = 0; slide < Span; ++slide) {
    const Mask moves = shift.excess > splat(static_cast<float>(slide));
    EDDYLINE_UNROLL
    for (int tap = Size + slide; tap > 0; --tap) weights[tap] = hn::IfThenElse(moves, weights[tap - 1], weights[tap]);
    weights[0] = hn::IfThenZeroElse(moves, weights[0]);
  }
  return weights;
}

// Past a shift this much beyond the edge, every lane of one frame is outside it; short of it, every load stays within
// the margin.
constexpr int kSlack = 5;

HWY_INLINE bool leaves(const In& frames, int x, int y, const Shift& dx, const Shift& dy) {
  return std::abs(dx.least) > kernels::lesser(x + kLanes, frames.width - x) + kSlack ||
         std::abs(dy.least) > kernels::lesser(y, frames.height - y) + kSlack;
}

template <int Size, int SpanX, int SpanY>
HWY_INLINE VecPair sample_vectors(const In& frames, int x, int y, const Shift& dx, const Shift& dy) {
  const auto across = slid_weights<Size, SpanX>(dx);
  const auto down = slid_weights<Size, SpanY>(dy);
  constexpr int kBefore = kernels::kTapsBefore<Size>;
  const float* a = frames.row(y - dy.least + kBefore, 0) + (kBefore - dx.least) + x;
  const float* b = frames.row(y + dy.least - kBefore, 1) - (kBefore - dx.least) + x;
  hwy::Prefetch(a + 2 * frames.stride);
  hwy::Prefetch(b + (Size + 1) * frames.stride);
  VecPair sum{hn::Zero(kTag), hn::Zero(kTag)};
  EDDYLINE_UNROLL
  for (int j = 0; j < Size + SpanY; ++j, a -= frames.stride, b += frames.stride) {
    VecPair line{across[0] * load(a), across[0] * load(b)};
    EDDYLINE_UNROLL
    for (int i = 1; i < Size + SpanX; ++i) {
      line = {hn::MulAdd(across[i], load(a - i), line.a), hn::MulAdd(across[i], load(b + i), line.b)};
    }
    sum = {hn::MulAdd(down[j], line.a, sum.a), hn::MulAdd(down[j], line.b, sum.b)};
  }
  return sum;
}

template <int Size>
HWY_INLINE Shift shift_above(const float* half, float lowest) {
  constexpr float kRounding = kernels::kRounding<Size>;
  const Vec value = load(half);
  const Vec whole = hn::Floor(value + splat(kRounding));
  const float least = std::floor(kernels::clamp(lowest + kRounding, -kernels::kFarthestShift, kernels::kFarthestShift));
  return {value - whole, whole - splat(least), static_cast<int>(least)};
}

HWY_INLINE bool within(const Shift& shift, float span) {
  return hn::AllTrue(kTag, hn::Abs(shift.excess - splat(span / 2)) <= splat(span / 2));
}

/// For steep fields: more taps, or else lane by lane.
template <int Size>
HWY_NOINLINE void sample_steep(const In& frames, int x, int y, const float* half_x, const float* half_y, float* a,
                               float* b) {
  constexpr int kSpan = 3;
  const Shift dx = shift_above<Size>(half_x, hn::GetLane(hn::MinOfLanes(kTag, load(half_x))));
  const Shift dy = shift_above<Size>(half_y, hn::GetLane(hn::MinOfLanes(kTag, load(half_y))));
  if (within(dx, kSpan) && within(dy, kSpan)) {
    const VecPair pair = leaves(frames, x, y, dx, dy) ? VecPair{splat(kernels::kExcluded), splat(kernels::kExcluded)}
                                                      : sample_vectors<Size, kSpan, kSpan>(frames, x, y, dx, dy);
    store(pair.a, a);
    store(pair.b, b);
    return;
  }
  for (int lane = 0; lane < kLanes; ++lane) {
    const kernels::SamplePair pair = kernels::sample_pair<Size>(frames, x + lane, y, {half_x[lane], half_y[lane]});
    a[lane] = pair.a;
    b[lane] = pair.b;
  }
}

/// Warps rows of both frames by a field on cells.
template <int Size>
class RowWarp {
 public:
  RowWarp(const In& frames, const In& field, ScratchRows& scratch)
      : frames_(frames),
        u_(field.slice(0), 0.5F, scratch),
        v_(field.slice(1), 0.5F, scratch),
        half_x_(scratch.take()),
        half_y_(scratch.take()) {}

  /// Call it before the first `run` on row y.
  HWY_INLINE void start(int y) {
    u_.write(y, half_x_);
    v_.write(y, half_y_);
    // Lanes past the frame follow the last pixel, whatever the scratch row held.
    store(splat(half_x_[frames_.width - 1]), half_x_ + frames_.width);
    store(splat(half_y_[frames_.width - 1]), half_y_ + frames_.width);
  }

  /// Calls `use(x, pair)` for each vector of row y from x on, and before `end`.
  template <class Use>
  HWY_INLINE void run(int y, int x, int end, const Use& use) const {
    const In frames = frames_;
    while (x < end) {
      const Shift dx = shift_above<Size>(half_x_ + x, kernels::lesser(half_x_[x], half_x_[x + kLanes - 1]));
      const Shift dy = shift_above<Size>(half_y_ + x, kernels::lesser(half_y_[x], half_y_[x + kLanes - 1]));
      const bool even_x = hn::AllTrue(kTag, dx.excess == hn::Zero(kTag));
      const bool even_y = hn::AllTrue(kTag, dy.excess == hn::Zero(kTag));
      const bool inside = !leaves(frames, x, y, dx, dy);
      if (inside && even_x && even_y) {
        x = run_evenly(frames, x, end, y, dx, dy, use);
        continue;
      }
      if (!(inside && within(dx, 1) && within(dy, 1))) {
        use(x, steep(x, y));
      } else if (even_y) {
        use(x, sample_vectors<Size, 1, 0>(frames, x, y, dx, dy));
      } else if (even_x) {
        use(x, sample_vectors<Size, 0, 1>(frames, x, y, dx, dy));
      } else {
        use(x, sample_vectors<Size, 1, 1>(frames, x, y, dx, dy));
      }
      x += kLanes;
    }
  }

 private:
  using FieldRows = std::conditional_t<kernels::kFieldNodes<Size> == 2, LinearRows, CubicRows<kernels::kCell>>;

  /// Goes on for as long as the whole pixels of the shift stay the same, so that no address waits for the field.
  /// Returns where that ends.
  template <class Use>
  HWY_INLINE int run_evenly(const In& frames, int x, int end, int y, Shift dx, Shift dy, const Use& use) const {
    end = kernels::lesser(end, frames.width + kSlack + 1 - std::abs(dx.least));
    const float* half_x = half_x_;
    const float* half_y = half_y_;
    const Vec whole_x = splat(static_cast<float>(dx.least));
    const Vec whole_y = splat(static_cast<float>(dy.least));
    do {
      use(x, sample_vectors<Size, 0, 0>(frames, x, y, dx, dy));
      x += kLanes;
      dx.fraction = load(half_x + x) - whole_x;
      dy.fraction = load(half_y + x) - whole_y;
    } while (x < end && are_fractions(dx.fraction, dy.fraction));
    return x;
  }

  static HWY_INLINE bool are_fractions(Vec s, Vec t) {
    if constexpr (Size == 3)
      return hn::AllTrue(kTag, hn::Max(s * s, t * t) < splat(0.25F));  // the weights' own squares
    return hn::AllTrue(kTag, hn::And(hn::Min(s, t) >= hn::Zero(kTag), hn::Max(s, t) < splat(1)));
  }

  HWY_INLINE VecPair steep(int x, int y) const {
    std::array<float, kLanes> a{};
    std::array<float, kLanes> b{};
    sample_steep<Size>(frames_, x, y, half_x_ + x, half_y_ + x, a.data(), b.data());
    return {load(a.data()), load(b.data())};
  }

  In frames_;
  FieldRows u_;
  FieldRows v_;
  float* half_x_;
  float* half_y_;
};

}  // namespace eddyline::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
