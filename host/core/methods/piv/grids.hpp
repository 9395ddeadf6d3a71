// Where the nodes of a plane lie in the frame.
#pragma once

#include "core/compute/plane.hpp"
#include "eddyline/field.hpp"

namespace eddyline {

/// The nodes of a grid of `factor` x `factor` blocks of pixels.
inline Grid block_grid(Size count, int factor) {
  return {count.width, count.height, (factor - 1) / 2.0, (factor - 1) / 2.0, static_cast<double>(factor)};
}

/// A kernel that reads the plane `from`, whose nodes are `from_grid`, at the nodes `to_grid`.
template <bool Cubic = false>
kernels::Resample<Cubic> resampling(const Out& to, const Grid& to_grid, const In& from, const Grid& from_grid,
                                    float gain = 1) {
  const auto nodes = [&](double pixels) { return static_cast<float>(pixels / from_grid.spacing); };
  return {to, from, {nodes(to_grid.x0 - from_grid.x0), nodes(to_grid.y0 - from_grid.y0)}, nodes(to_grid.spacing), gain};
}

}  // namespace eddyline
