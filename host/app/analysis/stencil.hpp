// Bilinear interpolation between a field's nodes.
#pragma once

#include <algorithm>
#include <array>
#include <cmath>
#include <vector>

#include "app/job.hpp"

namespace eddyline::app {

class Stencil {
 public:
  /// `at` is in the frame's pixels. The outermost nodes stand for their whole cells.
  Stencil(const Grid& grid, Corner at) {
    constexpr double kRounding = 1e-4;  // of a spacing: a point this near to a node needs no other
    const double x = (at.x - grid.x0) / grid.spacing;
    const double y = (at.y - grid.y0) / grid.spacing;
    inside_ = std::fabs(x - (grid.columns - 1) / 2.0) < grid.columns / 2.0 + kRounding &&
              std::fabs(y - (grid.rows - 1) / 2.0) < grid.rows / 2.0 + kRounding;
    if (!inside_) return;
    const auto split = [](double position, int count) {
      const double clamped = std::clamp(position, 0.0, count - 1.0);
      const int first = static_cast<int>(clamped + kRounding);
      return std::pair(first, clamped - first > kRounding ? clamped - first : 0.0);
    };
    const auto [column, across] = split(x, grid.columns);
    const auto [row, down] = split(y, grid.rows);
    for (int k = 0; k < 4; ++k) {
      nodes_[k] = grid.index(column + (across > 0 ? k % 2 : 0), row + (down > 0 ? k / 2 : 0));
      weights_[k] = (k % 2 == 0 ? 1 - across : across) * (k / 2 == 0 ? 1 - down : down);
    }
  }

  bool is_inside() const { return inside_; }
  std::size_t nearest_node() const { return nodes_[std::ranges::max_element(weights_) - weights_.begin()]; }

  /// Of the nodes that count; none outside the grid.
  std::vector<std::pair<std::size_t, double>> weights() const {
    std::vector<std::pair<std::size_t, double>> all;
    for (int k = 0; k < 4; ++k) {
      if (weights_[k] > 0) all.emplace_back(nodes_[k], weights_[k]);
    }
    return all;
  }

  /// The least trusted flag among the nodes that count. Outside the grid it is Flag::kMasked.
  Flag flag(const Field& field) const {
    Flag worst = inside_ ? Flag::kMeasured : Flag::kMasked;
    for (const std::size_t node : nodes_) worst = std::max(worst, field.flag[node]);
    return worst;
  }

  double of(const std::vector<float>& values) const {
    double sum = inside_ ? 0 : std::nan("");
    for (int k = 0; k < 4; ++k) sum += weights_[k] * values[nodes_[k]];
    return sum;
  }

 private:
  bool inside_;
  std::array<std::size_t, 4> nodes_{};
  std::array<double, 4> weights_{};
};

}  // namespace eddyline::app
