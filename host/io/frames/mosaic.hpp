// A colour sensor's mosaic, in frames that are stored as grey.
#pragma once

#include <opencv2/core.hpp>

namespace eddyline::camera {

/// For a file that says that it holds a mosaic.
inline constexpr const char* kMosaicCaution =
    "it is from a colour sensor, whose mosaic blurs small particles; under a laser, give its colour as --channel";

/// A warning if the four pixels of each 2 x 2 square differ in gain as a Bayer filter makes them, and else nothing.
std::string on_untagged_mosaic(const cv::Mat& grey);

}  // namespace eddyline::camera
