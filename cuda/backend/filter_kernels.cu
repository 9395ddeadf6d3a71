// Tuned twins of the windowed sums.
#include <cub/block/block_reduce.cuh>

#include "backend/launch.cuh"

namespace eddyline::cuda {
namespace {

/// Reads each element of a tile and its halo once, and filters down and then across in shared memory.
struct BlurTile {
  static constexpr int kThreads = 256;
  static constexpr int kWidth = kWarp;
  static constexpr int kHeight = 16;
  static constexpr int kHalo = kernels::kMaxFilterRadius;
  struct Shared {
    Tile<float, kWidth + 2 * kHalo, kHeight + 2 * kHalo> input;
    Tile<float, kWidth + 2 * kHalo, kHeight> columns;
  };

  template <class Line>
  __device__ static float filter(const kernels::Taps& taps, const Line& at) {
    float sum = taps.weights[0] * at(0);
    for (int k = 1; k <= taps.radius; ++k) sum += taps.weights[k] * (at(-k) + at(k));
    return sum;
  }

  __device__ static void run(const kernels::Blur& kernel, Shared& shared, Place place) {
    const int radius = kernel.taps.radius;
    const int left = place.x * kWidth;
    const int top = place.y * kHeight;
    const int lane = place.thread % kWarp;
    const int warp = place.thread / kWarp;
    constexpr int kWarps = kThreads / kWarp;
    for (int j = warp; j < kHeight + 2 * radius; j += kWarps) {
      for (int i = lane; i < kWidth + 2 * radius; i += kWarp) {
        const int x = left + i - radius;
        const int y = top + j - radius;
        shared.input(i, j) = x < kernel.in.width && y < kernel.in.height ? kernel.in(x, y, place.channel) : 0;
      }
    }
    __syncthreads();
    for (int j = warp; j < kHeight; j += kWarps) {
      for (int i = lane; i < kWidth + 2 * radius; i += kWarp) {
        shared.columns(i, j) = filter(kernel.taps, [&](int k) { return shared.input(i, j + radius + k); });
      }
    }
    __syncwarp();  // a warp goes on with its own rows
    for (int j = warp; j < kHeight; j += kWarps) {
      if (left + lane >= kernel.out.width || top + j >= kernel.out.height) continue;
      kernel.out(left + lane, top + j, place.channel) =
          filter(kernel.taps, [&](int k) { return shared.columns(lane + radius + k, j); });
    }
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

}  // namespace

void launch_tuned(const kernels::Blur& kernel, cudaStream_t stream) { launch_twin<BlurTile>(kernel, stream); }
void launch_tuned(const kernels::Mean& kernel, cudaStream_t stream) { launch_twin<MeanBlock>(kernel, stream); }

}  // namespace eddyline::cuda
