// Forward differences that stop at the plane's edge, and their adjoint.
#pragma once

#include "kernels/common/math.hpp"

namespace eddyline::kernels {

EDDYLINE_HD Vec2 forward_differences(const In& plane, int x, int y, int c) {
  return {indicator(x + 1 < plane.width) * (plane(x + 1, y, c) - plane(x, y, c)),
          indicator(y + 1 < plane.height) * (plane(x, y + 1, c) - plane(x, y, c))};
}

/// The adjoint, of a Vec2 in channels c and c + 1 that is zero where forward_differences is.
EDDYLINE_HD float adjoint_differences(const In& plane, int x, int y, int c) {
  return plane(x - 1, y, c) - plane(x, y, c) + plane(x, y - 1, c + 1) - plane(x, y, c + 1);
}

/// An element's four neighbours, as far as they lie in a rectangle.
struct Neighbours {
  float left;
  float right;
  float above;
  float below;

  EDDYLINE_HD Neighbours(int x, int y, int width, int height)
      : left(indicator(x > 0)),
        right(indicator(x + 1 < width)),
        above(indicator(y > 0)),
        below(indicator(y + 1 < height)) {}

  EDDYLINE_HD float count() const { return left + right + above + below; }
  /// The differences followed by their adjoint: minus the Laplacian, with Neumann boundaries.
  EDDYLINE_HD float tension(const In& plane, int x, int y, int c) const {
    const float here = plane(x, y, c);
    return left * (here - plane(x - 1, y, c)) + right * (here - plane(x + 1, y, c)) +
           above * (here - plane(x, y - 1, c)) + below * (here - plane(x, y + 1, c));
  }
  EDDYLINE_HD Vec2 tension(const In& field, int x, int y) const {
    return {tension(field, x, y, 0), tension(field, x, y, 1)};
  }
};

}  // namespace eddyline::kernels
