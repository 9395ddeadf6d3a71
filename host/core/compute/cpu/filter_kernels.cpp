// Tuned twins of the windowed sums and of resampling.
#include <span>

#include "core/compute/cpu/window_sums.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/compute/cpu/filter_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/compute/cpu/enlarge-inl.hpp"
#include "core/compute/cpu/filter-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace eddyline::cpu::HWY_NAMESPACE {

void pooled_blur(const kernels::Blur& kernel, const Band& band) {
  constexpr int kAtOnce = 4;  // channels, for which the scratch memory has room
  for (int first = 0; first < kernel.out.channels; first += kAtOnce) {
    const int count = std::min(kAtOnce, kernel.out.channels - first);
    const auto terms = [&](int y, const Out& /*room*/) {
      In row = kernel.in.slice(first, count);
      row.data = row.row(y);
      return row;
    };
    const auto take = [&](int y, RowOfSums sums) HWY_ATTR {
      const int width = kernel.out.width;
      for (int c = 0; c < count; ++c, sums.nearer += sums.pitch, sums.farther += sums.pitch) {
        float* out = kernel.out.row(y, first + c);
        for (int x = 0; x < width; x += kLanes)
          store_within(hn::MulAdd(splat(0.75F), load(sums.nearer + x), splat(0.25F) * load(sums.farther + x)), out, x,
                       width);
      }
    };
    sum_under_window(kernel.taps, kernel.out, count, band, terms, take);
  }
}

void blur(const kernels::Blur& kernel, const Band& band) {
  if (kernel.taps.pooled) return pooled_blur(kernel, band);
  ScratchRows scratch(band, kernel.out.width);
  const RowFilter filter(kernel.taps, kernel.out.width, scratch.take());
  for (int c = 0; c < kernel.out.channels; ++c) {
    for (int y = band.first; y < band.last; ++y) filter.run(y, kernel.in, c, kernel.out.row(y, c));
  }
}

struct TapPair {
  const float* ahead;
  const float* behind;
  int dx;
  float weight;
};

template <int Count>
HWY_INLINE void oriented_vectors(std::span<const TapPair> taps, float* to, int x, int width) {
  std::array<Vec, Count> sums;
  EDDYLINE_UNROLL
  for (int k = 0; k < Count; ++k) sums[k] = hn::Zero(kTag);
  for (const TapPair& tap : taps) {
    EDDYLINE_UNROLL
    for (std::ptrdiff_t k = 0; k < Count; ++k) {
      sums[k] = hn::MulAdd(
          splat(tap.weight),
          load_beside(tap.ahead + x + k * kLanes, tap.dx) + load_beside(tap.behind + x + k * kLanes, -tap.dx), sums[k]);
    }
  }
  EDDYLINE_UNROLL
  for (int k = 0; k < Count; ++k) store_within(sums[k], to, x + k * kLanes, width);
}

void oriented_blur(const kernels::OrientedBlur& kernel, const Band& band) {
  using K = kernels::OrientedBlur;
  const int width = kernel.out.width;
  std::array<TapPair, K::kMostTaps> storage;
  const std::span taps(storage.data(), kernel.taps.width);
  for (int c = 0; c < kernel.out.channels; ++c) {
    for (int y = band.first; y < band.last; ++y) {
      for (int k = 0; k < kernel.taps.width; ++k) {
        const int dx = static_cast<int>(kernel.taps(k, 0, K::kDx));
        const int dy = static_cast<int>(kernel.taps(k, 0, K::kDy));
        taps[k] = {kernel.row(y + dy, c), kernel.row(y - dy, c), dx, kernel.taps(k, 0, K::kWeight)};
      }
      int x = 0;
      for (; x + 7 * kLanes < width; x += 8 * kLanes) oriented_vectors<8>(taps, kernel.out.row(y, c), x, width);
      for (; x < width; x += kLanes) oriented_vectors<1>(taps, kernel.out.row(y, c), x, width);
    }
  }
}

void mean(const kernels::Mean& kernel) {
  for (int c = 0; c < kernel.out.channels; ++c) {
    double sum = 0;
    for (int y = 0; y < kernel.in.height; ++y) {
      const float* row = kernel.in.row(y, c);
      Vec part = hn::Zero(kTag);
      for (int x = 0; x < kernel.in.width; x += kLanes) part += load(row + x);
      sum += total(part);
    }
    kernel.finish(sum, c);
  }
}

/// Each coarse row is enlarged once along x, and serves eight fine ones.
void enlarge(const kernels::Enlarge& kernel, const Band& band) {
  const In in = kernel.in;
  const int width = kernel.out.width;
  ScratchRows scratch(band, width);
  auto rows = scratch.take<4>();
  for (int c = 0; c < kernel.out.channels; ++c) {
    int next = kernels::FinePosition<2, 4>(band.first).first;
    for (int y = band.first; y < band.last; ++y) {
      const kernels::FinePosition<2, 4> down(y);
      for (; next < down.first + 4; ++next) {
        std::rotate(rows.begin(), rows.begin() + 1, rows.end());
        enlarge_row<2, 4>(in, next, c, rows[3]);
      }
      const auto lines = rows;  // a copy, which no store can alias
      std::array<Vec, 4> weights;
      for (int k = 0; k < 4; ++k) weights[k] = splat(kernel.gain * down.weights[k]);
      float* out = kernel.out.row(y, c);
      for (int x = 0; x < width; x += kLanes) {
        Vec sum = weights[0] * load(lines[0] + x);
        EDDYLINE_UNROLL
        for (int k = 1; k < 4; ++k) sum = hn::MulAdd(weights[k], load(lines[k] + x), sum);
        store_within(sum, out, x, width);
      }
    }
  }
}

const char* target_name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace eddyline::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace eddyline::cpu {

HWY_EXPORT(target_name);
HWY_EXPORT(blur);
HWY_EXPORT(oriented_blur);
HWY_EXPORT(mean);
HWY_EXPORT(enlarge);

void run_tuned(const kernels::Blur& kernel, const Band& band) { HWY_DYNAMIC_DISPATCH(blur)(kernel, band); }
void run_tuned(const kernels::OrientedBlur& kernel, const Band& band) {
  HWY_DYNAMIC_DISPATCH(oriented_blur)(kernel, band);
}
void run_tuned(const kernels::Mean& kernel, const Band& /*band*/) { HWY_DYNAMIC_DISPATCH(mean)(kernel); }
void run_tuned(const kernels::Enlarge& kernel, const Band& band) { HWY_DYNAMIC_DISPATCH(enlarge)(kernel, band); }
const char* instruction_set() { return HWY_DYNAMIC_DISPATCH(target_name)(); }

}  // namespace eddyline::cpu
#endif
