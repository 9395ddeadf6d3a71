#include "app/prepare/shake/patterns.hpp"

#include <algorithm>
#include <cmath>
#include <cstddef>
#include <limits>
#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>
#include <vector>

#include "app/prepare/shake/basics.hpp"

namespace eddyline::app::shaking {
namespace {

cv::Mat1f high_passed(const cv::Mat& frame, cv::Rect part) {
  const cv::Rect inside = part & cv::Rect({}, frame.size());
  const cv::Mat1f values = finite_floats(frame(inside));
  cv::Mat1f mean;
  cv::blur(values, mean, {2 * kHighPassRadius + 1, 2 * kHighPassRadius + 1});
  cv::Mat1f result(part.size(), 0.0F);
  cv::subtract(values, mean, result(inside - part.tl()));
  return result;
}

}  // namespace

cv::Mat1b missing_in(const cv::Mat& pixels) { return ~(cv::abs(pixels) <= std::numeric_limits<float>::max()); }

cv::Mat1f finite_floats(const cv::Mat& pixels) {
  cv::Mat1f values;
  pixels.convertTo(values, CV_32F);
  if (pixels.depth() >= CV_32F && !std::isfinite(cv::sum(values)[0])) {
    const cv::Mat1b missing = missing_in(values);
    values.setTo(cv::mean(values, ~missing), missing);
  }
  return values;
}

cv::Mat1f band_passed(const cv::Mat& frame, cv::Rect part) {
  cv::Mat1f result;
  cv::GaussianBlur(high_passed(frame, part), result, {3, 3}, 0);
  return result;
}

cv::Mat1f pattern_at(const cv::Mat& frame, cv::Rect patch) {
  const int margin = kHighPassRadius + 1;
  return band_passed(frame, grown(patch, margin))(cv::Rect({margin, margin}, patch.size()));
}

bool has_texture(const cv::Mat& frame, cv::Rect patch) {
  constexpr double kLeastAutocorrelation = 0.2;  // at a lag of 1 px; more would refuse noisier surfaces
  const cv::Mat1f pattern = high_passed(frame, patch);
  const cv::Rect part(0, 0, pattern.cols - 1, pattern.rows - 1);
  const auto product = [&](cv::Point lag) { return pattern(part).dot(pattern(part + lag)); };
  return std::min(product({1, 0}), product({0, 1})) > kLeastAutocorrelation * product({0, 0});
}

double skewness(const cv::Mat1f& pattern) {
  double squares = 0;
  double cubes = 0;
  for (int y = 0; y < pattern.rows; ++y) {
    for (int x = 0; x < pattern.cols; ++x) {
      const double value = pattern(y, x);
      squares += value * value;
      cubes += value * value * value;
    }
  }
  return std::isnormal(squares) ? cubes / squares * std::sqrt(pattern.total() / squares) : 0;
}

cv::Mat1f median_pattern(const std::vector<cv::Mat1f>& patterns) {
  std::vector<cv::Mat> sorted;
  sorted.reserve(patterns.size() + 1);
  for (const cv::Mat1f& pattern : patterns) sorted.push_back(pattern.clone());
  if (sorted.size() % 2 == 0) sorted.emplace_back(patterns[0].size(), CV_32F, cv::Scalar(0));
  // This is a bubble sort of all pixels at once, as far as the middle. cv::sort would take them one at a time.
  cv::Mat lower;
  for (std::size_t pass = 0; pass <= sorted.size() / 2; ++pass) {
    for (std::size_t k = 1; k < sorted.size() - pass; ++k) {
      cv::min(sorted[k - 1], sorted[k], lower);
      cv::max(sorted[k - 1], sorted[k], sorted[k]);
      cv::swap(sorted[k - 1], lower);
    }
  }
  return sorted[sorted.size() / 2];
}

}  // namespace eddyline::app::shaking
