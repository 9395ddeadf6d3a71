// The squares of the frame to which the work on a hypothesis is limited.
#pragma once

#include "kernels/common/frames.hpp"

namespace eddyline::kernels {

inline constexpr int kCoarseCell = 2 * kCell;  // px: a cell at half resolution
inline constexpr int kTileCells = 8;           // such cells along a tile
inline constexpr int kTileSide = kTileCells * kCoarseCell;

/// Whether a cell's tile is marked in `tiles`. A view without data marks them all.
EDDYLINE_HD bool in_marked_tile(const In& tiles, int x, int y) {
  return tiles.data == nullptr || tiles(x / kTileCells, y / kTileCells) > 0;
}

}  // namespace eddyline::kernels
