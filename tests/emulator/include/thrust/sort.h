// Thrust's stable sort. Like the real one, it runs on the policy's stream, and in a second list from its allocator.
#pragma once

#include <thrust/execution_policy.h>

#include <algorithm>

namespace thrust {

template <class Allocator, class T, class Less>
void stable_sort(cuda::Policy<Allocator> policy, T* first, T* last, Less less) {
  const std::ptrdiff_t bytes = (last - first) * static_cast<std::ptrdiff_t>(sizeof(T));
  char* block = policy.allocator.allocate(bytes);
  const auto sort = [=, spare = reinterpret_cast<T*>(block)] {
    std::stable_sort(spare, std::copy(first, last, spare), less);
    std::copy_n(spare, last - first, first);
  };
  if (emulator::launch({{}, {}, 0, policy.stream}, sort) != cudaSuccess) emulator::fault("Thrust's launch failed");
  policy.allocator.deallocate(block, bytes);
}

}  // namespace thrust
