// Tuned twins of the windowed sums and of resampling.
#include <span>

#include "core/compute/cpu/cpu_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/compute/cpu/filter_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/compute/cpu/enlarge-inl.hpp"
#include "core/compute/cpu/filter-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace eddyline::cpu::HWY_NAMESPACE {

void blur(const kernels::Blur& kernel, const Band& band) {
  ScratchRows scratch(band, kernel.out.width);
  const RowFilter filter(kernel.taps, kernel.out.width, scratch);
  for (int c = 0; c < kernel.out.channels; ++c) {
    for (int y = band.first; y < band.last; ++y) filter.run(y, kernel.in, c, kernel.out.row(y, c));
  }
}

struct TapPair {
  const float* ahead;
  const float* behind;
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
      sums[k] =
          hn::MulAdd(splat(tap.weight), load(tap.ahead + x + k * kLanes) + load(tap.behind + x + k * kLanes), sums[k]);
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
        taps[k] = {kernel.row(y + dy, c) + dx, kernel.row(y - dy, c) - dx, kernel.taps(k, 0, K::kWeight)};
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

void enlarge(const kernels::Enlarge& kernel, const Band& band) {
  const int width = kernel.out.width;
  for (int c = 0; c < kernel.out.channels; ++c) {
    ScratchRows scratch(band, width);
    const CubicRows<2> rows(kernel.in.slice(c), kernel.gain, scratch);
    float* fine = scratch.take();
    for (int y = band.first; y < band.last; ++y) {
      rows.write(y, fine);
      float* row = kernel.out.row(y, c);
      for (int x = 0; x < width; x += kLanes) store_within(load(fine + x), row, x, width);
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
