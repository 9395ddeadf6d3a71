// The filling of new memory.
#include "backend/launch.cuh"

namespace eddyline::cuda {
namespace {

__global__ void fill(std::uint32_t* memory, std::size_t words, std::uint32_t value) {
  const std::size_t threads = std::size_t{gridDim.x} * blockDim.x;
  for (std::size_t k = std::size_t{blockIdx.x} * blockDim.x + threadIdx.x; k < words; k += threads) memory[k] = value;
}

}  // namespace

void fill_words(void* memory, std::size_t words, std::uint32_t value, cudaStream_t stream) {
  constexpr std::size_t kThreads = 256;
  constexpr std::size_t kWordsPerThread = 64;
  const auto blocks = static_cast<unsigned>(words / (kThreads * kWordsPerThread) + 1);
  launch(fill, dim3(blocks), dim3(kThreads), 0, stream, static_cast<std::uint32_t*>(memory), words, value);
}

}  // namespace eddyline::cuda
