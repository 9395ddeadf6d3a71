// Bodies and bubbles among the tracers of one frame.
#pragma once

#include <opencv2/core.hpp>

namespace eddyline::app {

/// 255 where a frame shows a body or a bubble, bright or dark, with the margin that PIV needs. The frame has one
/// channel of any depth.
cv::Mat1b find_objects(const cv::Mat& frame);

}  // namespace eddyline::app
