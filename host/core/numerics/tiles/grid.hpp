// Tiles on an image. A pixel's terms belong to its tile, so tiles overlap by the reach of those terms.
#pragma once

#include "core/compute/frame_input.hpp"
#include "core/numerics/tiles/decomposition.hpp"

namespace eddyline {

inline constexpr int kLeastTileSide = 8;

inline void check_dual_step(const Tiling& tiling) {
  require(within(tiling.dual_step.value_or(1), 1e-9, 1e9) && within(tiling.dual_step_growth, 0, 1e9),
          "the dual step must be from 1e-9 to 1e9, and its growth from 0 to 1e9");
  require(tiling.consistency <= Consistency::kFull, "unknown consistency");
  require(tiling.ranks == nullptr || within(tiling.ranks->rank(), 0, tiling.ranks->size() - 1),
          "the rank is out of range");
}

inline void check_tiling(const Tiling& tiling, Size image) {
  check_dual_step(tiling);
  if (!tiling.tiles) return;
  const auto [across, down] = *tiling.tiles;
  require(
      std::min(across, down) >= 1 && across <= image.width / kLeastTileSide && down <= image.height / kLeastTileSide,
      "there must be at least 1 x 1 tiles, of at least 8 pixels on a side");
  const std::int64_t ranks = tiling.ranks != nullptr ? tiling.ranks->size() : 1;
  require(std::int64_t{image.width} * image.height <= ranks << 24,
          "a rank can hold the tiles of 4096 x 4096 pixels at most");
}

/// `pose(x, y, terms)` gives a pixel's terms, and `pixel_of(variable)` a variable's place. A small image gets fewer
/// tiles.
template <class Pose, class PixelOf>
TiledProblem tiles_on(Size image, Size tiles, Pose pose, PixelOf pixel_of) {
  const int columns = std::clamp(image.width / kLeastTileSide, 1, tiles.width);
  const int rows = std::clamp(image.height / kLeastTileSide, 1, tiles.height);
  const auto pose_tile = [=](int tile, Terms& terms) {
    const auto edge = [](int index, int length, int count) { return kernels::ceil_div(index * length, count); };
    for (int y = edge(tile / columns, image.height, rows); y < edge(tile / columns + 1, image.height, rows); ++y) {
      for (int x = edge(tile % columns, image.width, columns); x < edge(tile % columns + 1, image.width, columns); ++x)
        pose(x, y, terms);
    }
  };
  const auto home = [=](int variable) {
    const auto [x, y] = pixel_of(variable);
    return std::min(y * rows / image.height, rows - 1) * columns + std::min(x * columns / image.width, columns - 1);
  };
  return {columns * rows, pose_tile, home};
}

}  // namespace eddyline
