// The marks of each kind of target, and what their searches share.
#pragma once

#include <algorithm>

#include "io/calibration/calibration.hpp"

namespace eddyline::calibration {

Detection find_dots(const cv::Mat1f& image, bool two_levels);
Detection find_checkerboard(const cv::Mat1f& image);
Detection find_charuco(const cv::Mat1f& image);

/// Turns or mirrors the places, so that x runs most nearly right in the image and y up, and sets the axes.
void orient(Detection& found);

/// Interpolated linearly; NaN outside the frame.
float brightness_at(const cv::Mat1f& image, cv::Point2d at);

template <class Number>
Number quantile_of(std::vector<Number> values, double share = 0.5) {
  const auto at = values.begin() + static_cast<std::ptrdiff_t>(share * static_cast<double>(values.size() - 1));
  std::ranges::nth_element(values, at);
  return *at;
}

}  // namespace eddyline::calibration
