// Sorts the host's particles on the executor, in memory that is taken once.
#pragma once

#include <bit>
#include <vector>

#include "core/compute/plane.hpp"
#include "eddyline/error.hpp"
#include "kernels/particles/catalogue.hpp"

namespace eddyline {

class Sorter {
 public:
  /// It has room for all the particles that a frame of this size can hold.
  Sorter(Executor& executor, Size frame)
      : executor_(executor),
        keys_(executor,
              kernels::kBlockSlots * reduced(frame, kernels::kBlock).width * reduced(frame, kernels::kBlock).height),
        order_(executor, keys_.width) {}

  /// The indices of the keys, from the least up. Equal keys keep their order. It waits for the executor.
  std::vector<int> order(const std::vector<int>& keys) const {
    if (keys.empty()) return {};
    const auto count = static_cast<int>(keys.size());
    if (count > keys_.width) throw Error("there are more keys to sort than a frame has particles");
    const kernels::View<int> order{order_.data, count, 1};
    executor_.upload(keys_.data, keys.data(), keys.size() * sizeof(int));
    executor_.launch(kernels::SortIndices{{keys_.data, 1, 1}, order, {keys_.data, count, 1}, keys_.width});
    return download(executor_, order);
  }

  /// The key that puts the largest of some values first. They must not be negative.
  static int descending(float value) { return -std::bit_cast<int>(value); }

 private:
  Executor& executor_;
  Buffer<int> keys_;
  Buffer<int> order_;
};

}  // namespace eddyline
