// A field on a grid, as a vector at every pixel.
#pragma once

#include <opencv2/core.hpp>

#include "eddyline/field.hpp"
#include "eddyline/image.hpp"

namespace eddyline::io {

/// Interpolates by a natural cubic spline, constant past the outer nodes. A pixel is NaN if its nearest node is, or
/// if it lies outside `region`.
cv::Mat2f to_pixels(const Field& field, Size frame, const Region& region);

}  // namespace eddyline::io
