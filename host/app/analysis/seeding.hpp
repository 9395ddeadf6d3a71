// What a frame shows of its particles and its exposure.
#pragma once

#include <opencv2/core.hpp>

namespace eddyline::app {

/// A part of a frame, without what its mask excludes.
class FrameSample {
 public:
  /// The mask may be empty.
  FrameSample(const cv::Mat& frame, const cv::Mat1b& mask, const cv::Rect& part);

  /// Many pixels at exactly the highest value were clipped, whatever the camera's bit depth.
  double saturated_share() const;

  struct Particles {
    double density;   // in 32 x 32 px
    double diameter;  // px at 1 / e^2 of the peak: the median of the brighter ones, or NaN
    bool stand_out;   // if not, they may be nothing but noise
  };
  /// They are the higher local maxima.
  Particles particles() const;

 private:
  double share(const cv::Mat& pixels) const;

  cv::Mat1f grey_;
  cv::Mat1b open_;
};

}  // namespace eddyline::app
