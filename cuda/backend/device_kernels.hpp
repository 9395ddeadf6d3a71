// The GPU's ways of launching a kernel. The device must be current.
#pragma once

#include "backend/libraries.hpp"
#include "core/compute/executor.hpp"
#include "kernels/twins.hpp"

namespace eddyline::cuda {

/// Any kernel of a family: through a library, as its tuned twin, in tiles, or with one thread per element of its plain
/// body. Defined in family_kernels.cuh.
template <class Family>
void launch_family(const Launch& launch, Libraries& libraries, cudaStream_t stream);
void fill_words(void* memory, std::size_t words, std::uint32_t value, cudaStream_t stream);

// Tuned twins. Declaring one here makes the executor use it.
void launch_tuned(std::span<const kernels::Blur> batch, cudaStream_t stream);
void launch_tuned(std::span<const kernels::Mean> batch, cudaStream_t stream);
void launch_tuned(std::span<const kernels::ScanRows> batch, cudaStream_t stream);
void launch_tuned(std::span<const kernels::Normalise> batch, cudaStream_t stream);
void launch_tuned(std::span<const kernels::WarpMoments<3>> batch, cudaStream_t stream);
void launch_tuned(std::span<const kernels::WarpMoments<6>> batch, cudaStream_t stream);
void launch_tuned(std::span<const kernels::FindPeaks> batch, cudaStream_t stream);
void launch_tuned(std::span<const kernels::PointCorrelation> batch, cudaStream_t stream);
void launch_tuned(std::span<const kernels::AdaptWindows> batch, cudaStream_t stream);

template <class Kernel>
concept HasTwin = requires(std::span<const Kernel> batch, cudaStream_t stream) {
  launch_tuned(batch, stream);
};

std::unique_ptr<Correlator> make_correlator(Queue& queue, int size, int windows);

}  // namespace eddyline::cuda
