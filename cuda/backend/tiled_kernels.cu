// The fused kernels, with a block for each tile and shared memory as its local memory.
#include "backend/launch.cuh"

namespace eddyline::cuda {
namespace {

template <class Body>
struct TileBlock {
  static constexpr int kThreads = 256;
  static constexpr int kWidth = Body::kWidth;
  static constexpr int kHeight = Body::kHeight;
  using Shared = typename Body::Local;

  template <class Kernel>
  __device__ static void run(const Kernel& kernel, Shared& shared, Place place) {
    Body::run(kernel, BlockTeam<kThreads>{place.thread}, shared, box_of<Body>(place, kernel.out));
  }
};

struct TileLauncher {
  cudaStream_t stream;

  template <class Kernel>
  void operator()(std::span<const Kernel> batch) const {
    if constexpr (kernels::TiledKernel<Kernel>) launch_twin<TileBlock<typename Kernel::Tile>>(batch, stream);
  }
};

}  // namespace

void launch_tiled(const Launch& launch, cudaStream_t stream) { launch.visit(TileLauncher{stream}); }

}  // namespace eddyline::cuda
