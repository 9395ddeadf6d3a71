// Sorting, which a GPU leaves to Thrust.
#pragma once

#include <algorithm>
#include <numeric>

#include "kernels/common/view.hpp"

namespace eddyline::kernels {

/// The indices of a row of keys, from the least key up. Equal keys keep their order.
struct SortIndices {
  View<const int> once;  // 1 x 1
  View<int> order;
  View<const int> keys;
  int capacity = 0;  // the most keys that this caller ever has, so that a back end takes its memory only once
  EDDYLINE_KERNEL("sort indices", once, order, keys);

  struct ByKey {
    const int* keys;

    EDDYLINE_HD bool operator()(int a, int b) const { return keys[a] < keys[b]; }
  };

  void operator()(int /*x*/, int /*y*/) const {
    std::iota(order.data, order.data + order.width, 0);
    std::stable_sort(order.data, order.data + order.width, ByKey{keys.data});
  }
};

}  // namespace eddyline::kernels
