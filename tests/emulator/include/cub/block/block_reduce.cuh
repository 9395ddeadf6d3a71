// CUB's BlockReduce, with no more guarantees than it documents: only thread 0 gets the result, the block must have
// the stated size, and the storage may not be used again before a barrier.
#pragma once

#include <array>

#include "cuda_runtime.h"

// NOLINTBEGIN(readability-identifier-naming): NVIDIA's names
namespace cub {

template <class T, int Threads>
class BlockReduce {
 public:
  struct TempStorage {
    std::array<T, Threads> values;
  };

  explicit BlockReduce(TempStorage& storage) : storage_(storage) {}

  template <class Operation>
  T Reduce(T value, Operation operation) {
    if (blockDim.x != Threads || blockDim.y * blockDim.z != 1)
      emulator::fault("BlockReduce in a block of another size");
    storage_.values[threadIdx.x] = value;
    __syncthreads();
    if (threadIdx.x != 0) {
      std::memset(static_cast<void*>(&value), 0xFF, sizeof(value));
      return value;
    }
    for (int k = 1; k < Threads; ++k) value = operation(value, storage_.values[k]);
    return value;
  }

  T Sum(T value) { return Reduce(value, std::plus<T>()); }

 private:
  TempStorage& storage_;
};

}  // namespace cub
// NOLINTEND(readability-identifier-naming)
