// CUB's BlockScan, with no more guarantees than it documents: the block must have the stated size, and the storage may
// not be used again before a barrier.
#pragma once

#include <array>

#include "cuda_runtime.h"

// NOLINTBEGIN(readability-identifier-naming): NVIDIA's names
namespace cub {

template <class T, int Threads>
class BlockScan {
 public:
  struct TempStorage {
    std::array<T, Threads> values;
  };

  explicit BlockScan(TempStorage& storage) : storage_(storage) {}

  void ExclusiveSum(T value, T& before, T& total) {
    if (blockDim.x != Threads || blockDim.y * blockDim.z != 1) emulator::fault("BlockScan in a block of another size");
    storage_.values[threadIdx.x] = value;
    __syncthreads();
    total = T();
    for (unsigned k = 0; k < Threads; ++k) {
      if (k == threadIdx.x) before = total;
      total += storage_.values[k];
    }
  }

 private:
  TempStorage& storage_;
};

}  // namespace cub
// NOLINTEND(readability-identifier-naming)
