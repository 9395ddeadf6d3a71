// Cosine transforms of planes, which make differences with free ends diagonal.
#pragma once

#include <map>
#include <numbers>

#include "core/compute/plane.hpp"

namespace eddyline {

/// Every `period`-th channel, from `first` on.
template <class T>
kernels::View<T> every(kernels::View<T> view, int period, int first) {
  view = view.slice(first, view.channels / period);
  view.channel_stride *= period;
  return view;
}

class Cosines {
 public:
  explicit Cosines(Executor& executor) : executor_(executor) {}

  /// See kernels::CosineLines.
  In table(int length) {
    const auto [entry, fresh] = tables_.try_emplace(length, executor_, Size{4 * length, 1});
    if (fresh) entry->second.assign([&](int m, int /*y*/) { return std::cos(std::numbers::pi * m / (2 * length)); });
    return entry->second;
  }

  /// Along x and y, in place.
  void in_space(const Out& values, const Out& spare, bool inverse) {
    executor_.launch(kernels::CosineLines{spare, values, table(values.width), true, inverse});
    executor_.launch(kernels::CosineLines{values, spare, table(values.height), false, inverse});
  }

  void across_channels(Out to, In from, bool inverse) {
    const auto transpose = [](auto& view) {
      std::swap(view.height, view.channels);
      std::swap(view.stride, view.channel_stride);
    };
    transpose(to);
    transpose(from);
    executor_.launch(kernels::CosineLines{to, from, table(from.height), false, inverse});
  }

 private:
  Executor& executor_;
  std::map<int, Plane> tables_;
};

}  // namespace eddyline
