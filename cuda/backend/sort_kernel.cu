// Sorting by Thrust, on the executor's stream and in memory that is kept between calls.
#include <thrust/execution_policy.h>
#include <thrust/sort.h>

#include "backend/launch.cuh"
#include "kernels/particles/sort.hpp"

namespace eddyline::cuda {
namespace {

struct CountUp {
  int* indices;

  __device__ void operator()(int k, int /*y*/) const { indices[k] = k; }
};

/// Thrust asks for one block in a sort, and by itself would allocate it anew each time.
struct KeptBlock {
  using value_type = char;  // NOLINT(readability-identifier-naming): Thrust's name

  void* memory;
  std::size_t bytes;

  char* allocate(std::ptrdiff_t wanted) const {
    if (static_cast<std::size_t>(wanted) > bytes) throw BackendError("Thrust needs more memory than was kept for it");
    return static_cast<char*>(memory);
  }
  void deallocate(char* /*block*/, std::size_t /*bytes*/) const {}
};

}  // namespace

void Libraries::run(const kernels::SortIndices& kernel) {
  // A merge sort needs a second list, and a few words for each thousand items.
  const std::size_t bytes = 2 * sizeof(int) * kernel.capacity + (std::size_t{1} << 16);
  if (bytes > sort_bytes_) {
    check(cudaStreamSynchronize(queue_.stream), "finish its work");
    sort_work_ = allocate_device(queue_, bytes);
    sort_bytes_ = bytes;
  }
  launch_elements(CountUp{kernel.order.data}, {kernel.order.width, 1}, queue_.stream);
  KeptBlock block{sort_work_.get(), sort_bytes_};
  try {
    thrust::stable_sort(thrust::cuda::par_nosync(block).on(queue_.stream), kernel.order.data,
                        kernel.order.data + kernel.order.width, kernels::SortIndices::ByKey{kernel.keys.data});
  } catch (const std::exception& error) {
    throw BackendError(std::string("Thrust failed to sort: ") + error.what());
  }
}

}  // namespace eddyline::cuda
