// What the tools draw.
#pragma once

#include <opencv2/core.hpp>

#include "eddyline/tools.hpp"

namespace eddyline::plot {

/// Both at one height, each with its own range of greys.
cv::Mat3b side_by_side(const cv::Mat& before, const cv::Mat& after);
/// The image, tinted where the mask is not zero.
cv::Mat3b outlined(const cv::Mat& image, const cv::Mat1b& mask);
/// From above and to the side of the z axis.
cv::Mat3b shaded(const Surface& mesh);

}  // namespace eddyline::plot
