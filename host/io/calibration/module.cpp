#include "io/calibration/fits.hpp"
#include "io/calibration/targets.hpp"

namespace eddyline::calibration {
namespace {

Detection detect(const cv::Mat& image, TargetKind target, bool two_levels) {
  cv::Mat1f grey;
  image.convertTo(grey, CV_32F);
  cv::patchNaNs(grey);
  return target == TargetKind::kDots           ? find_dots(grey, two_levels)
         : target == TargetKind::kCheckerboard ? find_checkerboard(grey)
                                               : find_charuco(grey);
}

Fit fit(const FitRequest& request, std::vector<Observation>& observations) {
  try {
    return request.free_poses ? fit_free_poses(request, observations) : fit_known_points(request, observations);
  } catch (const cv::Exception&) {
    throw InvalidArgument("no camera can be fitted to the marks: they may lie in a line, or the poses be all alike");
  }
}

}  // namespace
}  // namespace eddyline::calibration

extern "C" EDDYLINE_API const eddyline::calibration::Calibrator eddyline_calibrator{eddyline::calibration::detect,
                                                                                    eddyline::calibration::fit};
