// Tuned twins of the sums over windows, planes and rows.
#include <cub/block/block_reduce.cuh>
#include <cub/block/block_scan.cuh>

#include "backend/launch.cuh"
#include "kernels/common/filter.hpp"
#include "kernels/particles/dense.hpp"

namespace eddyline::cuda {
namespace {

/// Reads each element of a tile and its halo once, and filters down and then across in shared memory.
struct BlurTile {
  static constexpr int kThreads = 256;
  static constexpr int kWidth = kWarp;
  static constexpr int kHeight = 16;
  using Shared = kernels::TileFilter<kWidth, kHeight, kernels::kMaxFilterRadius>;

  __device__ static void run(const kernels::Blur& kernel, Shared& shared, Place place) {
    const kernels::Box box = box_of<BlurTile>(place);
    shared.run(
        BlockTeam<kThreads>{place.thread}, kernel.taps, box,
        [&](int x, int y) { return kernels::contains(kernel.in, x, y) ? kernel.in(x, y, place.channel) : 0; },
        [&](int i, int j, float sum) { kernel.out(box.left + i, box.top + j, place.channel) = sum; });
  }
};

/// A block per channel, in a fixed order, so that the sum is the same on every run.
struct MeanBlock {
  static constexpr int kThreads = 1024;
  static constexpr int kWidth = 1;
  static constexpr int kHeight = 1;
  using Reduce = cub::BlockReduce<double, kThreads>;
  using Shared = Reduce::TempStorage;

  __device__ static void run(const kernels::Mean& kernel, Shared& shared, Place place) {
    double sum = 0;
    for (int y = place.thread / kWarp; y < kernel.in.height; y += kThreads / kWarp) {
      float part = 0;
      for (int x = place.thread % kWarp; x < kernel.in.width; x += kWarp) part += kernel.in(x, y, place.channel);
      sum += part;
    }
    sum = Reduce(shared).Sum(sum);
    if (place.thread == 0) kernel.finish(sum, place.channel);
  }
};

/// A block per row, which scans it a piece at a time.
struct ScanBlock {
  static constexpr int kThreads = 128;
  static constexpr int kWidth = 1;
  static constexpr int kHeight = 1;
  using Scan = cub::BlockScan<float, kThreads>;
  using Shared = Scan::TempStorage;

  __device__ static void run(const kernels::ScanRows& kernel, Shared& shared, Place place) {
    float before = 0;
    for (int first = 0; first < kernel.counts.width; first += kThreads) {
      const int x = first + place.thread;
      float start = 0;
      float total = 0;
      Scan(shared).ExclusiveSum(x < kernel.counts.width ? kernel.counts(x, place.y) : 0, start, total);
      if (x < kernel.counts.width) kernel.starts(x, place.y) = before + start;
      before += total;
      __syncthreads();
    }
    if (place.thread == 0) kernel.totals(0, place.y) = before;
  }
};

}  // namespace

void launch_tuned(std::span<const kernels::ScanRows> batch, cudaStream_t stream) {
  launch_twin<ScanBlock>(batch, stream);
}

void launch_tuned(std::span<const kernels::Blur> batch, cudaStream_t stream) { launch_twin<BlurTile>(batch, stream); }
void launch_tuned(std::span<const kernels::Mean> batch, cudaStream_t stream) { launch_twin<MeanBlock>(batch, stream); }

}  // namespace eddyline::cuda
