// The rows that a fused kernel keeps as it streams down a band.
#if defined(EDDYLINE_CPU_RING_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef EDDYLINE_CPU_RING_INL
#undef EDDYLINE_CPU_RING_INL
#else
#define EDDYLINE_CPU_RING_INL
#endif

#include "core/compute/cpu/filter-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace eddyline::cpu::HWY_NAMESPACE {

/// The last `rows` rows of `Channels` channels.
template <int Channels>
class Ring {
 public:
  Ring(int rows, ScratchRows& scratch) : rows_(rows), pitch_(scratch.pitch()), data_(scratch.take(rows * Channels)) {}

  /// Rows count from -kMaxFilterRadius on.
  HWY_INLINE float* row(int y, int channel) const { return data_ + (channel * rows_ + slot(y)) * pitch_; }
  HWY_INLINE Out view(int y) const { return {row(y, 0), 0, 0, Channels, 0, rows_ * pitch_}; }

  void clear(int y, int from, int to) const {
    for (int c = 0; c < Channels; ++c) std::fill(row(y, c) + from, row(y, c) + to, 0.0F);
  }

  /// Row y of each channel's sums under a filter that spans the ring.
  HWY_INLINE void filter(const RowFilter& taps, int y, const Out& to, int first_channel = 0) const {
    const int radius = rows_ / 2;
    const int oldest = slot(y - radius);
    for (int c = 0; c < Channels; ++c) {
      const auto at = [&](int k) HWY_ATTR {
        const int place = oldest + radius + k;
        return data_ + (c * rows_ + (place < rows_ ? place : place - rows_)) * pitch_;
      };
      taps.run(0, at, to.row(0, first_channel + c));
    }
  }

 private:
  HWY_INLINE int slot(int y) const { return (y + kernels::kMaxFilterRadius) % rows_; }

  int rows_;
  std::ptrdiff_t pitch_;
  float* data_;
};

template <int Count>
HWY_INLINE kernels::Sums<Count> sums_at(const Out& row, int x) {
  kernels::Sums<Count> sums;
  EDDYLINE_UNROLL
  for (int k = 0; k < Count; ++k) sums[k] = row(x, 0, k);
  return sums;
}

}  // namespace eddyline::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
