// A patch's shift to a fraction of a pixel, by Lucas and Kanade's alignment at full resolution.
#pragma once

#include <opencv2/core.hpp>

#include "app/prepare/shake/basics.hpp"

namespace eddyline::app::shaking {

/// Where a patch of the reference frame was found in another frame.
struct Sighting {
  Xy shift;
  double weight = 0;  // in proportion to the inverse of the shift's variance
  cv::Mat1f pattern;  // what the frame shows there

  bool found() const { return weight > 0; }
};

/// Finds the pattern of a patch in a frame, from a first guess of its shift that is good to 2 or 3 px.
Sighting align(const cv::Mat1f& pattern, cv::Rect patch, const cv::Mat& frame, Xy shift);

}  // namespace eddyline::app::shaking
