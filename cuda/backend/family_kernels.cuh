// How the kernels of the family EDDYLINE_FAMILY run on the device. The build compiles this file once for each family.
#include "backend/launch.cuh"

namespace eddyline::cuda {
namespace {

/// A fused kernel has a block for each tile, and shared memory as its local memory.
template <class Body>
struct TileBlock {
  static constexpr int kThreads = 256;
  static constexpr int kWidth = Body::kWidth;
  static constexpr int kHeight = Body::kHeight;
  using Shared = typename Body::Local;

  template <class Kernel>
  __device__ static void run(const Kernel& kernel, Shared& shared, Place place) {
    Body::run(kernel, BlockTeam<kThreads>{place.thread}, shared, box_of<Body>(place));
  }
};

struct Launcher {
  Libraries& libraries;
  cudaStream_t stream;

  template <class Kernel>
  void operator()(std::span<const Kernel> batch) const {
    if constexpr (InLibrary<Kernel>) {
      for (const Kernel& kernel : batch) libraries.run(kernel);
    } else if constexpr (HasTwin<Kernel>) {
      launch_tuned(batch, stream);
    } else if constexpr (kernels::TiledKernel<Kernel>) {
      launch_twin<TileBlock<typename Kernel::Tile>>(batch, stream);
    } else {
      launch_elements(batch_of<kWarp, kElementRows>(batch), stream);
    }
  }
};

}  // namespace

template <class Family>
void launch_family(const Launch& launch, Libraries& libraries, cudaStream_t stream) {
  launch.visit<Family>(Launcher{libraries, stream});
}

template void launch_family<kernels::EDDYLINE_FAMILY>(const Launch& launch, Libraries& libraries, cudaStream_t stream);

}  // namespace eddyline::cuda
