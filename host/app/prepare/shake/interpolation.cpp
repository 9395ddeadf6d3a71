#include "app/prepare/shake/interpolation.hpp"

#include <array>
#include <cmath>
#include <limits>
#include <numbers>
#include <numeric>
#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>
#include <vector>

#include "app/prepare/shake/basics.hpp"
#include "app/prepare/shake/motion.hpp"
#include "app/prepare/shake/patterns.hpp"

namespace eddyline::app::shaking {
namespace {

constexpr int kTapsBefore = kSincTaps / 2 - 1;
using Taps = std::array<float, kSincTaps>;

/// The weights of a Hann-windowed sinc, for a position that is a fraction from 0 to 1 past a pixel.
const Taps& taps_at(double fraction) {
  constexpr int kPhases = 1024;
  static const std::vector<Taps> table = [] {
    std::vector<Taps> phases(kPhases + 1);
    for (int phase = 0; phase <= kPhases; ++phase) {
      Taps& taps = phases[phase];
      for (int k = 0; k < kSincTaps; ++k) {
        const double angle = std::numbers::pi * (k - kTapsBefore - static_cast<double>(phase) / kPhases);
        taps[k] = (angle == 0 ? 1 : std::sin(angle) / angle) * std::pow(std::cos(angle / kSincTaps), 2);
      }
      const float sum = std::accumulate(taps.begin(), taps.end(), 0.0F);
      for (float& tap : taps) tap /= sum;
    }
    return phases;
  }();
  return table[cvRound(fraction * kPhases)];
}

}  // namespace

cv::Mat1f shifted_window(const cv::Mat1f& image, Xy shift, cv::Size size) {
  const cv::Point whole = floored(shift);
  cv::Mat1f result;
  cv::sepFilter2D(image(cv::Rect(whole + cv::Point(image.size() - size) / 2, size)), result, CV_32F,
                  taps_at(shift.real() - whole.x), taps_at(shift.imag() - whole.y), {kTapsBefore, kTapsBefore});
  return result;
}

cv::Mat1f resampled(const cv::Mat& frame, const Motion& motion, const Motion& target) {
  constexpr int kFillSide = 33;  // px over which the filling is averaged
  const cv::Mat1f values = finite_floats(frame);
  const cv::Mat1b missing = frame.depth() >= CV_32F ? missing_in(frame) : cv::Mat1b();
  cv::Mat1f padded;
  cv::copyMakeBorder(values, padded, kSincTaps, kSincTaps, kSincTaps, kSincTaps, cv::BORDER_REFLECT);
  cv::Mat1f result;
  cv::blur(values, result, {kFillSide, kFillSide});
  const cv::Rect2d field(-0.5, -0.5, frame.cols, frame.rows);
  for (int y = 0; y < frame.rows; ++y) {
    for (int x = 0; x < frame.cols; ++x) {
      const Xy in_reference = Xy(x, y) - target.at(Xy(x, y));
      const Xy source = in_reference + motion.at(in_reference);
      if (!field.contains({source.real(), source.imag()})) continue;
      const cv::Point whole = floored(source);
      const Taps& across = taps_at(source.real() - whole.x);
      const Taps& down = taps_at(source.imag() - whole.y);
      Taps columns{};
      for (int j = 0; j < kSincTaps; ++j) {
        const float* row = &padded(whole.y + kSincTaps - kTapsBefore + j, whole.x + kSincTaps - kTapsBefore);
        for (int i = 0; i < kSincTaps; ++i) columns[i] += down[j] * row[i];
      }
      const bool lost = !missing.empty() && missing(floored(source + Xy(0.5, 0.5))) != 0;
      result(y, x) = lost ? std::numeric_limits<float>::quiet_NaN()
                          : std::inner_product(columns.begin(), columns.end(), across.begin(), 0.0F);
    }
  }
  return result;
}

}  // namespace eddyline::app::shaking
