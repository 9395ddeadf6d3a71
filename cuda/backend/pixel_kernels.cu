// Tuned twins of the passes over every pixel. They interpolate with exact weights in registers: texture units would
// round positions to 1/256 px.
#include "backend/launch.cuh"
#include "kernels/piv/moments.hpp"

namespace eddyline::cuda {
namespace {

using kernels::kCell;
using kernels::Vec2;

// A block's pixels, which have a halo of one more.
constexpr int kBlockThreads = 256;
constexpr int kColumns = 64;
constexpr int kRows = 16;

/// Two channels on cells, interpolated along x for the block's pixels, so that each pixel is left with one column.
template <int Nodes>
class EnlargedTile {
 public:
  __device__ void load(const In& cells, Place place) {
    const int left = place.x * kColumns / kCell - kHalo;
    const int top = place.y * kRows / kCell - kHalo;
    nodes_.template fill<kBlockThreads>(place.thread, [&](int i, int j) {
      const auto node = [&](int c) {
        return kernels::Continued(left + i, cells.width).of([&](int x) {
          return kernels::Continued(top + j, cells.height).of([&](int y) { return cells(x, y, c); });
        });
      };
      return Vec2{node(0), node(1)};
    });
    __syncthreads();
    rows_.template fill<kBlockThreads>(place.thread,
                                       [&](int i, int j) { return blend(i - 1, [&](int k) { return nodes_(k, j); }); });
    __syncthreads();
  }

  /// At a pixel of the block, from -1 on.
  __device__ Vec2 operator()(int x, int y) {
    return blend(y, [&](int k) { return rows_(x + 1, k); });
  }

 private:
  static constexpr int kHalo = Nodes / 2;

  template <class Node>
  __device__ static Vec2 blend(int pixel, const Node& node) {
    const kernels::FinePosition<kCell, Nodes> at(pixel);
    Vec2 sum;
    EDDYLINE_UNROLL
    for (int k = 0; k < Nodes; ++k) sum = sum + at.weights[k] * node(at.first + kHalo + k);
    return sum;
  }

  Tile<Vec2, kColumns / kCell + 2 * kHalo, kRows / kCell + 2 * kHalo> nodes_;
  Tile<Vec2, kColumns + 2, kRows / kCell + 2 * kHalo> rows_;
};

struct NormaliseTile {
  static constexpr int kThreads = kBlockThreads;
  static constexpr int kWidth = kColumns;
  static constexpr int kHeight = kRows;
  struct Shared {
    EnlargedTile<2> levels;
    Tile<float, kColumns + 2, kRows + 2> raw;
  };

  __device__ static void run(const kernels::Normalise& kernel, Shared& shared, Place place) {
    const int left = place.x * kColumns;
    const int top = place.y * kRows;
    shared.raw.fill<kThreads>(place.thread, [&](int i, int j) { return kernel.raw(left + i - 1, top + j - 1); });
    shared.levels.load(kernel.levels, place);
    for (int k = place.thread; k < kColumns * kRows; k += kThreads) {
      const int x = k % kColumns;
      const int y = k / kColumns;
      if (left + x >= kernel.out.width || top + y >= kernel.out.height) continue;
      kernel.write(left + x, top + y, shared.levels(x, y),
                   [&](int i, int j) { return shared.raw(x + 1 + i, y + 1 + j); });
    }
  }
};

/// Warps a tile into shared memory. Then each thread sums one column of a cell, and shuffles join a cell's four.
template <int Size>
struct MomentsTile {
  static constexpr int kThreads = kBlockThreads;
  static constexpr int kWidth = kColumns / kCell;
  static constexpr int kHeight = kRows / kCell;
  static_assert(kColumns * kHeight == kThreads && kernels::kMomentReach == 1);
  struct Shared {
    EnlargedTile<kernels::kFieldNodes<Size>> field;
    Tile<kernels::Warped, kColumns + 2, kRows + 2> warped;
  };

  __device__ static void run(const kernels::WarpMoments<Size>& kernel, Shared& shared, Place place) {
    const auto is_wanted = [&](int cell) {
      return kernels::in_marked_tile(kernel.tiles, place.x * kWidth + cell, place.y * kHeight);
    };
    static_assert(kWidth == 2 * kernels::kTileCells && kernels::kTileCells % kHeight == 0);
    const bool any_wanted = is_wanted(0) || is_wanted(kWidth - 1);
    if (any_wanted) {
      shared.field.load(kernel.field, place);
      shared.warped.template fill<kThreads>(place.thread, [&](int i, int j) {
        return kernels::Warped::from(kernels::sample_pair<Size>(
            kernel.frames, place.x * kColumns + i - 1, place.y * kRows + j - 1, 0.5F * shared.field(i - 1, j - 1)));
      });
    }
    __syncthreads();

    const int column = place.thread % kColumns;
    const int cell_row = place.thread / kColumns;
    const int x = place.x * kWidth + column / kCell;
    const int y = place.y * kHeight + cell_row;
    const bool inside = x < kernel.model.width && y < kernel.model.height;
    const float tolerance = inside ? kernel.tolerance(x, y) : 1;
    kernels::MomentSums sums{};
    EDDYLINE_UNROLL
    for (int k = 0; k < kCell; ++k) {
      if (!is_wanted(column / kCell)) break;
      kernels::add_pixel(sums, kernel.slope_gain, tolerance,
                         [&](int i, int j) { return shared.warped(column + 1 + i, kCell * cell_row + k + 1 + j); });
    }
    EDDYLINE_UNROLL
    for (int c = 0; c < kernels::Moment::kChannels; ++c) {
      float sum = sums[c] + __shfl_xor_sync(kAllLanes, sums[c], 1);
      sum += __shfl_xor_sync(kAllLanes, sum, 2);
      if (inside && column % kCell == 0) kernel.share.add(kernel.model(x, y, c), sum / kernels::kCellArea);
    }
  }
};

}  // namespace

void launch_tuned(std::span<const kernels::Normalise> batch, cudaStream_t stream) {
  launch_twin<NormaliseTile>(batch, stream);
}
void launch_tuned(std::span<const kernels::WarpMoments<3>> batch, cudaStream_t stream) {
  launch_twin<MomentsTile<3>>(batch, stream);
}
void launch_tuned(std::span<const kernels::WarpMoments<6>> batch, cudaStream_t stream) {
  launch_twin<MomentsTile<6>>(batch, stream);
}

}  // namespace eddyline::cuda
