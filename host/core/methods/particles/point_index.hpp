// Finds the points near a place, on the host.
#pragma once

#include <algorithm>
#include <tuple>
#include <vector>

#include "kernels/common/math.hpp"

namespace eddyline {

/// Points in strips of one height, each sorted along x.
class PointIndex {
 public:
  template <class Position>
  PointIndex(int count, float height, const Position& position) : height_(height) {
    for (int k = 0; k < count; ++k) entries_.push_back({strip(position(k).y), position(k), k});
    std::ranges::sort(entries_, {}, &Entry::key);
  }

  /// Calls `visit(index, squared distance)` for the points within `radius`.
  template <class Visitor>
  void each(kernels::Vec2 centre, float radius, const Visitor& visit) const {
    for (int row = strip(centre.y - radius); row <= strip(centre.y + radius); ++row) {
      auto entry = std::ranges::lower_bound(entries_, std::tuple(row, centre.x - radius, 0), {}, &Entry::key);
      for (; entry != entries_.end() && entry->strip == row && entry->at.x <= centre.x + radius; ++entry) {
        const float distance = dot(entry->at - centre, entry->at - centre);
        if (distance <= kernels::square(radius)) visit(entry->index, distance);
      }
    }
  }

 private:
  struct Entry {
    int strip;
    kernels::Vec2 at;
    int index;

    std::tuple<int, float, int> key() const { return {strip, at.x, index}; }
  };

  int strip(float y) const { return kernels::floor_to_int(y / height_); }

  float height_;
  std::vector<Entry> entries_;
};

}  // namespace eddyline
