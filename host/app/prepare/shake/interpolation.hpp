// Interpolation by a windowed sinc. OpenCV's warps round positions to 1/32 px, which would leave 0.01 px of shake.
#pragma once

#include <opencv2/core.hpp>

#include "app/prepare/shake/basics.hpp"
#include "app/prepare/shake/motion.hpp"

namespace eddyline::app::shaking {

/// The side of the interpolation's kernel, in px.
constexpr int kSincTaps = 8;

/// A window of this size, at `shift` from the middle of an image. The image must reach half a kernel beyond it.
cv::Mat1f shifted_window(const cv::Mat1f& image, Xy shift, cv::Size size);

/// A frame that was taken with the camera at `motion`, as it would look with the camera at `target`. Missing pixels
/// become NaN. What was out of view is filled with the local mean, so that it has no texture to correlate.
cv::Mat1f resampled(const cv::Mat& frame, const Motion& motion, const Motion& target);

}  // namespace eddyline::app::shaking
