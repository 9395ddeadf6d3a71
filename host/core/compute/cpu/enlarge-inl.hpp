// Rows of kernels::enlarged.
#if defined(EDDYLINE_CPU_ENLARGE_INL) == defined(HWY_TARGET_TOGGLE)
#ifdef EDDYLINE_CPU_ENLARGE_INL
#undef EDDYLINE_CPU_ENLARGE_INL
#else
#define EDDYLINE_CPU_ENLARGE_INL
#endif

#include "core/compute/cpu/simd-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace eddyline::cpu::HWY_NAMESPACE {

/// Continues the scratch row `line` past its ends, and enlarges it into the scratch row `fine`.
template <int Factor, int Nodes>
HWY_INLINE void enlarge_line(float* line, int width, float* fine) {
  for (const int x : {-2, -1, width, width + 1, width + 2}) {
    line[x] = kernels::Continued(x, width).of([&](int i) { return line[i]; });
  }
  for (int x = 0; x <= width; x += kLanes) {  // one node more, for a frame that ends inside a cell
    const std::array<Vec, 5> nodes{load(line + x - 2), load(line + x - 1), load(line + x), load(line + x + 1),
                                   load(line + x + 2)};
    std::array<Vec, Factor> phases;
    EDDYLINE_UNROLL
    for (int phase = 0; phase < Factor; ++phase) {
      const kernels::FinePosition<Factor, Nodes> across(phase);
      phases[phase] = splat(across.weights[0]) * nodes[across.first + 2];
      EDDYLINE_UNROLL
      for (int k = 1; k < Nodes; ++k) {
        phases[phase] = hn::MulAdd(splat(across.weights[k]), nodes[across.first + 2 + k], phases[phase]);
      }
    }
    if constexpr (Factor == 2) {
      hn::StoreInterleaved2(phases[0], phases[1], kTag, fine + std::ptrdiff_t{2} * x);
    } else {
      hn::StoreInterleaved4(phases[0], phases[1], phases[2], phases[3], kTag, fine + std::ptrdiff_t{4} * x);
    }
  }
}

/// One channel times a gain, enlarged by cubics: first down the columns, then along the row.
template <int Factor>
class CubicRows {
 public:
  CubicRows(const In& coarse, float gain, ScratchRows& scratch) : coarse_(coarse), gain_(gain), line_(scratch.take()) {}

  /// Into a scratch row.
  HWY_INLINE void write(int y, float* fine) const {
    const kernels::FinePosition<Factor, 4> down(y);
    // A continued row is a combination of the two rows at the edge, so four rows always suffice.
    const int top = kernels::clamp(down.first, 0, kernels::greater(coarse_.height - 4, 0));
    std::array<float, 4> weights{};
    for (int k = 0; k < 4; ++k) {
      const kernels::Continued node(down.first + k, coarse_.height);
      weights[node.edge - top] += gain_ * down.weights[k] * (1 + node.beyond);
      if (node.beyond != 0) weights[node.inner - top] -= gain_ * down.weights[k] * node.beyond;
    }
    const float* rows = coarse_.row(top);
    const std::ptrdiff_t stride = coarse_.stride;
    const int width = coarse_.width;
    float* line = line_;
    const std::array<Vec, 4> w{splat(weights[0]), splat(weights[1]), splat(weights[2]), splat(weights[3])};
    for (int x = 0; x < width; x += kLanes) {
      store(hn::MulAdd(w[0], load(rows + x), w[1] * load(rows + stride + x)) +
                hn::MulAdd(w[2], load(rows + 2 * stride + x), w[3] * load(rows + 3 * stride + x)),
            line + x);
    }
    enlarge_line<Factor, 4>(line, width, fine);
  }

 private:
  In coarse_;
  float gain_;
  float* line_;
};

/// One channel on cells times a gain, enlarged linearly. Each row of cells is enlarged once, for all rows of pixels.
class LinearRows {
 public:
  struct Row {
    const float* upper;
    const float* lower;
    Vec upper_weight;
    Vec lower_weight;

    HWY_INLINE Vec at(int x) const { return hn::MulAdd(upper_weight, load(upper + x), lower_weight * load(lower + x)); }
  };

  LinearRows(const In& cells, float gain, ScratchRows& scratch)
      : cells_(cells), gain_(gain), line_(scratch.take()), rows_(scratch.take<2>()) {}

  /// It holds until the next call.
  HWY_INLINE Row row(int y) {
    const kernels::FinePosition<kernels::kCell, 2> down(y);
    const int top = kernels::clamp(down.first, 0, kernels::greater(cells_.height - 2, 0));
    const float t = down.weights[1] + static_cast<float>(down.first - top);
    return {enlarged(top), enlarged(kernels::lesser(top + 1, cells_.height - 1)), splat(gain_ * (1 - t)),
            splat(gain_ * t)};
  }

  /// Into a scratch row.
  HWY_INLINE void write(int y, float* fine) {
    const Row values = row(y);
    const int end = kernels::kCell * (cells_.width + 1);
    for (int x = 0; x < end; x += kLanes) store(values.at(x), fine + x);
  }

 private:
  const float* enlarged(int y) {
    if (std::exchange(held_[y % 2], y) != y) {
      std::copy_n(cells_.row(y), cells_.width, line_);
      enlarge_line<kernels::kCell, 2>(line_, cells_.width, rows_[y % 2]);
    }
    return rows_[y % 2];
  }

  In cells_;
  float gain_;
  float* line_;
  std::array<float*, 2> rows_;
  std::array<int, 2> held_{-1, -1};
};

}  // namespace eddyline::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#endif
