// Tuned twins of the warp, and of the fused warp and moments.
#include "core/compute/cpu/cpu_kernels.hpp"
#include "kernels/piv/moments.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/compute/cpu/warp_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/compute/cpu/warp-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace eddyline::cpu::HWY_NAMESPACE {

using kernels::kCell;
using kernels::kMomentReach;
using kernels::Moment;

struct StoreFrames {
  float* a;
  float* b;
  int width;

  HWY_INLINE void operator()(int x, const VecPair& pair) const {
    const Mask excluded = pair.excluded();
    store_within(hn::IfThenElse(excluded, splat(kernels::kExcluded), pair.a), a, x, width, kernels::kExcluded);
    store_within(hn::IfThenElse(excluded, splat(kernels::kExcluded), pair.b), b, x, width, kernels::kExcluded);
  }
};

void warp_frames(const kernels::WarpFrames& kernel, const Band& band) {
  ScratchRows scratch(band, kernel.frames.width);
  RowWarp<3> warp(kernel.frames, kernel.field, scratch);
  for (int y = band.first; y < band.last; ++y) {
    warp.start(y);
    warp.run(y, 0, kernel.out.width, StoreFrames{kernel.out.row(y, 0), kernel.out.row(y, 1), kernel.out.width});
  }
}

/// One warped row: kernels::Warped with twice the mean, and the squared difference summed along the row.
struct WarpedRow {
  float* sum;
  float* difference;
  float* mismatch;

  HWY_INLINE void operator()(int x, const VecPair& pair) const {
    const Mask excluded = pair.excluded();
    store(hn::Or(pair.a + pair.b, hn::VecFromMask(kTag, excluded)), sum + x);  // all bits set is a NaN
    store(hn::IfThenZeroElse(excluded, pair.b - pair.a), difference + x);
  }
  void exclude(int from, int to) const {
    std::fill(sum + from, sum + to, kernels::kNan);
    std::fill(difference + from, difference + to, 0.0F);
  }
};

/// Streams down a band, keeping only the rows that one row of cells needs, so that they stay in cache.
template <int Size>
class MomentBand {
 public:
  MomentBand(const kernels::WarpMoments<Size>& kernel, ScratchRows scratch)
      : kernel_(kernel),
        warp_(kernel.frames, kernel.field, scratch),
        tolerance_(scratch.take()),
        sums_(scratch.take<Moment::kChannels>()),
        pixels_(kernels::ceil_div(kernels::greater(kernel.frames.width, kCell * kernel.model.width), kLanes) * kLanes) {
    for (WarpedRow& row : rows_) row = {scratch.take(), scratch.take(), scratch.take()};
  }

  void run(int first, int last) {
    for (int y = first; y < last; ++y) {
      cell_row_ = y;
      if (y == first || (kernel_.tiles.data != nullptr && y % kernels::kTileCells == 0)) {
        for (float* sums : sums_) std::fill_n(sums, pixels_, 0.0F);
        for (int k = kCell; k < kRows; ++k) warp_row(kCell * (y - 1) - kMomentReach + k, rows_[k]);
      }
      std::rotate(rows_.begin(), rows_.begin() + kCell, rows_.end());
      for (int k = kRows - kCell; k < kRows; ++k) warp_row(kCell * y - kMomentReach + k, rows_[k]);
      spread_over_pixels(kernel_.tolerance.row(y), kernel_.model.width, tolerance_);
      each_span([&](int from, int to) HWY_ATTR { sum_columns(from, to); });
      sum_cells(y);
    }
  }

 private:
  static constexpr int kRows = kCell + 2 * kMomentReach;

  static HWY_INLINE Vec squared(const float* at) { return load(at) * load(at); }

  /// Calls `use(from, to)` with the pixels of each run of marked tiles in the present row of cells.
  template <class Use>
  HWY_INLINE void each_span(const Use& use) const {
    const int cells = kernel_.model.width;
    if (kernel_.tiles.data == nullptr) return use(0, kCell * cells);
    for (int x = 0; x < cells; x += kernels::kTileCells) {
      const int first = x;
      while (x < cells && kernels::in_marked_tile(kernel_.tiles, x, cell_row_)) x += kernels::kTileCells;
      if (x > first) use(kCell * first, kCell * kernels::lesser(x, cells));
    }
  }

  HWY_NOINLINE void warp_row(int y, WarpedRow row) {
    const bool inside = y >= 0 && y < kernel_.frames.height;
    const int width = inside ? kernel_.frames.width : 0;
    bool started = !inside;
    each_span([&](int from, int to) HWY_ATTR {
      if (!std::exchange(started, true)) warp_.start(y);
      warp_.run(y, kernels::greater(from - kLanes, 0), kernels::lesser(to + kMomentReach, width), row);
      row.exclude(-kMomentReach, 0);
      row.exclude(width, pixels_ + kMomentReach);
      for (int x = from; x < to; x += kLanes) {
        const float* at = row.difference + x;
        store(squared(at - 1) + squared(at) + squared(at + 1), row.mismatch + x);
      }
    });
  }

  /// kernels::add_pixel down each column of the cell row, but for the factors of scale_of.
  HWY_NOINLINE void sum_columns(int from, int to) const {
    for (int x = from; x < to; x += kLanes) {
      std::array<Vec, Moment::kChannels> sums;
      EDDYLINE_UNROLL
      for (int c = 0; c < Moment::kChannels; ++c) sums[c] = hn::Zero(kTag);
      const Vec tolerance = splat(9) * load(tolerance_ + x);
      EDDYLINE_UNROLL
      for (int k = 0; k < kCell; ++k) {
        const WarpedRow* row = &rows_[kMomentReach + k];
        const float* at = row->sum + x;
        const Vec raw_x = load(at + 1) - load(at - 1);
        const Vec raw_y = load(row[1].sum + x) - load(row[-1].sum + x);
        const Mask excluded = hn::IsNaN(raw_x + raw_y + load(at));
        const Vec mismatch = load(row[-1].mismatch + x) + load(row->mismatch + x) + load(row[1].mismatch + x);
        const Vec weight = hn::IfThenZeroElse(excluded, tolerance / (tolerance + mismatch));
        const Vec gx = hn::IfThenZeroElse(excluded, raw_x);
        const Vec gy = hn::IfThenZeroElse(excluded, raw_y);
        const Vec both = hn::IfThenZeroElse(excluded, load(at));
        const Vec difference = hn::IfThenZeroElse(excluded, load(row->difference + x));
        const Vec wx = weight * gx;
        const Vec wy = weight * gy;
        const Vec energy = difference * difference;
        sums[Moment::kTensor] = hn::MulAdd(wx, gx, sums[Moment::kTensor]);
        sums[Moment::kTensor + 1] = hn::MulAdd(wx, gy, sums[Moment::kTensor + 1]);
        sums[Moment::kTensor + 2] = hn::MulAdd(wy, gy, sums[Moment::kTensor + 2]);
        sums[Moment::kRhs] = hn::NegMulAdd(wx, difference, sums[Moment::kRhs]);
        sums[Moment::kRhs + 1] = hn::NegMulAdd(wy, difference, sums[Moment::kRhs + 1]);
        sums[Moment::kResidual] = hn::MulAdd(weight, energy, sums[Moment::kResidual]);
        sums[Moment::kWeight] += weight;
        sums[Moment::kSignal] = hn::MulAdd(both, both, sums[Moment::kSignal]);
        sums[Moment::kMismatch] += energy;
      }
      EDDYLINE_UNROLL
      for (int c = 0; c < Moment::kChannels; ++c) store(sums[c], sums_[c] + x);
    }
  }

  float scale_of(int channel) const {
    const float slope = kernel_.slope_gain / 2;
    if (channel < Moment::kResidual) return channel < Moment::kRhs ? slope * slope : slope;
    return channel == Moment::kSignal ? 0.25F : 1;
  }

  HWY_NOINLINE void sum_cells(int y) const {
    const int width = kernel_.model.width;
    const std::ptrdiff_t stride = kernel_.model.stride;
    const bool first = kernel_.share.keep == 0;
    for (int c = 0; c < Moment::kChannels; ++c) {
      const Vec scale = splat(kernel_.share.weight / kernels::kCellArea * scale_of(c));
      float* out = kernel_.model.row(y, c);
      const float* columns = sums_[c];
      for (int x = 0; x < width; x += kLanes) {
        hwy::Prefetch(out + stride + x);
        const Vec sum = scale * sum_over_cells(columns, x);
        store_within(first ? sum : sum + load(out + x), out, x, width);
      }
    }
  }

  kernels::WarpMoments<Size> kernel_;
  RowWarp<Size> warp_;
  float* tolerance_;
  std::array<float*, Moment::kChannels> sums_;
  int pixels_;
  int cell_row_ = 0;
  std::array<WarpedRow, kRows> rows_{};
};

void quadratic_moments(const kernels::WarpMoments<3>& kernel, const Band& band) {
  MomentBand<3>(kernel, ScratchRows(band, kernel.frames.width)).run(band.first, band.last);
}
void quintic_moments(const kernels::WarpMoments<6>& kernel, const Band& band) {
  MomentBand<6>(kernel, ScratchRows(band, kernel.frames.width)).run(band.first, band.last);
}

}  // namespace eddyline::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace eddyline::cpu {

HWY_EXPORT(warp_frames);
HWY_EXPORT(quadratic_moments);
HWY_EXPORT(quintic_moments);

void run_tuned(const kernels::WarpFrames& kernel, const Band& band) { HWY_DYNAMIC_DISPATCH(warp_frames)(kernel, band); }
void run_tuned(const kernels::WarpMoments<3>& kernel, const Band& band) {
  HWY_DYNAMIC_DISPATCH(quadratic_moments)(kernel, band);
}
void run_tuned(const kernels::WarpMoments<6>& kernel, const Band& band) {
  HWY_DYNAMIC_DISPATCH(quintic_moments)(kernel, band);
}

}  // namespace eddyline::cpu
#endif
