// The Middlebury colour wheel: hue for a vector's direction, and saturation for its length.
#pragma once

#include <opencv2/core.hpp>

namespace eddyline::plot {

/// For a vector with y down, in units of the wheel's radius. A longer one is darkened.
cv::Vec3b wheel_colour(double u, double v);

}  // namespace eddyline::plot
