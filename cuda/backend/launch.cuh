// Launch geometry. Launches are plain function calls, so that these sources are also valid C++ for the tests' emulator.
#pragma once

#include "backend/device_kernels.hpp"

namespace eddyline::cuda {

inline constexpr int kWarp = 32;
inline constexpr unsigned kAllLanes = 0xFFFFFFFFU;

template <class... Parameters, class... Arguments>
void launch(void (*function)(Parameters...), dim3 grid, dim3 block, std::size_t shared_bytes, cudaStream_t stream,
            const Arguments&... arguments) {
  cudaLaunchConfig_t config{};
  config.gridDim = grid;
  config.blockDim = block;
  config.dynamicSmemBytes = shared_bytes;
  config.stream = stream;
  check(cudaLaunchKernelEx(&config, function, arguments...), "launch a kernel");
}

/// The blocks that cover an extent in tiles.
inline dim3 tiles(kernels::Extent extent, int tile_width, int tile_height) {
  return {static_cast<unsigned>(kernels::ceil_div(extent.width, tile_width)),
          static_cast<unsigned>(kernels::ceil_div(extent.height, tile_height)), static_cast<unsigned>(extent.channels)};
}

template <class Kernel>
__global__ void run_elements(const __grid_constant__ Kernel kernel, int width, int height) {
  const int x = static_cast<int>(blockIdx.x * blockDim.x + threadIdx.x);
  const int y = static_cast<int>(blockIdx.y * blockDim.y + threadIdx.y);
  if (x < width && y < height) kernels::apply(kernel, x, y, static_cast<int>(blockIdx.z));
}

/// One thread per element; a warp takes 32 of a row, so that its accesses coalesce.
template <class Kernel>
void launch_elements(const Kernel& kernel, kernels::Extent extent, cudaStream_t stream) {
  constexpr int kRows = 4;
  launch(run_elements<Kernel>, tiles(extent, kWarp, kRows), dim3(kWarp, kRows), 0, stream, kernel, extent.width,
         extent.height);
}

/// Which tile a block has, and which of its threads this is.
struct Place {
  int x;
  int y;
  int channel;
  int thread;
};

extern __shared__ __align__(16) unsigned char block_memory[];  // NOLINT(modernize-avoid-c-arrays)

/// A tuned kernel is a struct with kThreads, its tile's kWidth and kHeight in elements, its Shared memory, and
/// `run(kernel, shared, place)`. The two numbers are in this function's name for the report of resources.
template <class Twin, int Threads, int SharedBytes, class Kernel>
__global__ void __launch_bounds__(Threads) run_tuned(const __grid_constant__ Kernel kernel) {
  const Place place{static_cast<int>(blockIdx.x), static_cast<int>(blockIdx.y), static_cast<int>(blockIdx.z),
                    static_cast<int>(threadIdx.x)};
  Twin::run(kernel, *reinterpret_cast<typename Twin::Shared*>(block_memory), place);
}

template <class Twin, class Kernel>
void launch_twin(const Kernel& kernel, cudaStream_t stream) {
  constexpr int kBytes = sizeof(typename Twin::Shared);
  launch(run_tuned<Twin, Twin::kThreads, kBytes, Kernel>,
         tiles(kernels::extent_of(kernel), Twin::kWidth, Twin::kHeight), dim3(Twin::kThreads), kBytes, stream, kernel);
}

/// A rectangle in shared memory.
template <class T, int Width, int Height>
struct Tile {
  std::array<T, std::size_t{Width} * Height> values;

  __device__ T& operator()(int x, int y) { return values[y * Width + x]; }

  /// The block's threads set each element to `value(x, y)`, a row's neighbours from neighbouring threads.
  template <int Threads, class Value>
  __device__ void fill(int thread, const Value& value) {
    for (int k = thread; k < Width * Height; k += Threads) values[k] = value(k % Width, k / Width);
  }
};

}  // namespace eddyline::cuda
