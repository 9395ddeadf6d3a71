// The GPU's ways of launching a kernel. The device must be current.
#pragma once

#include "backend/libraries.hpp"
#include "core/compute/executor.hpp"

namespace eddyline::cuda {

/// Any kernel of the catalogue: through a library, as its tuned twin, or with one thread per element of its plain body.
void launch_kernel(const Launch& launch, Libraries& libraries, cudaStream_t stream);
void fill_words(void* memory, std::size_t words, std::uint32_t value, cudaStream_t stream);

// Tuned twins. Declaring one here makes the executor use it.
void launch_tuned(const kernels::Blur& kernel, cudaStream_t stream);
void launch_tuned(const kernels::Mean& kernel, cudaStream_t stream);
void launch_tuned(const kernels::Normalise& kernel, cudaStream_t stream);
void launch_tuned(const kernels::WarpMoments<3>& kernel, cudaStream_t stream);
void launch_tuned(const kernels::WarpMoments<6>& kernel, cudaStream_t stream);
void launch_tuned(const kernels::FindPeaks& kernel, cudaStream_t stream);
void launch_tuned(const kernels::PointCorrelation& kernel, cudaStream_t stream);
void launch_tuned(const kernels::AdaptWindows& kernel, cudaStream_t stream);

template <class Kernel>
concept HasTwin = requires(const Kernel& kernel, cudaStream_t stream) {
  launch_tuned(kernel, stream);
};

std::unique_ptr<Correlator> make_correlator(Queue& queue, int size, int windows);

}  // namespace eddyline::cuda
