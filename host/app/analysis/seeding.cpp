#include "app/analysis/seeding.hpp"

#include <opencv2/imgproc.hpp>

#include "io/plot/backdrop.hpp"

namespace eddyline::app {
namespace {

/// A Gaussian through a peak c and its neighbours l and r has sigma^2 = 1 / ln(c^2 / (l r)), of which 1 / 12 is the
/// width of a pixel. The brightest quarter of the peaks are least disturbed by noise, and clipped ones are left out.
double diameter_at(const std::vector<cv::Point>& peaks, const cv::Mat1f& grey) {
  constexpr int kAround = 7;        // px, within which the ground is looked for
  constexpr double kGround = 0.25;  // the quantile there that is free of particles
  constexpr std::size_t kMost = 300;
  double highest = 0;
  cv::minMaxLoc(grey, nullptr, &highest);
  std::vector<cv::Point> chosen;
  const cv::Rect inner(kAround, kAround, grey.cols - 2 * kAround, grey.rows - 2 * kAround);
  std::ranges::copy_if(peaks, std::back_inserter(chosen),
                       [&](cv::Point at) { return inner.contains(at) && grey(at) < highest; });
  std::ranges::sort(chosen, std::greater(), [&](cv::Point at) { return grey(at); });
  chosen.resize((chosen.size() + 3) / 4);
  std::vector<float> diameters;
  for (std::size_t k = 0; k < chosen.size(); k += chosen.size() / kMost + 1) {
    const cv::Point at = chosen[k];
    const cv::Mat1f near = grey(cv::Rect(at.x - kAround, at.y - kAround, 2 * kAround + 1, 2 * kAround + 1));
    const double ground = plot::quantile({near.begin(), near.end()}, kGround);
    const auto height = [&](cv::Point place) { return std::max(grey(place) - ground, 1e-3 * (grey(at) - ground)); };
    double curvature = 0;
    for (const cv::Point step : {cv::Point(1, 0), cv::Point(0, 1)})
      curvature += std::log(height(at) * height(at) / (height(at - step) * height(at + step))) / 2;
    if (curvature > 0) diameters.push_back(static_cast<float>(4 * std::sqrt(std::max(1 / curvature - 1.0 / 12, 0.0))));
  }
  return diameters.empty() ? std::nan("") : plot::quantile(std::move(diameters), 0.5);
}

}  // namespace

FrameSample::FrameSample(const cv::Mat& frame, const cv::Mat1b& mask, const cv::Rect& part)
    : open_(mask.empty() ? cv::Mat1b(part.size(), 255) : cv::Mat1b(mask(part) == 0)) {
  frame(part).convertTo(grey_, CV_32F);
}

double FrameSample::share(const cv::Mat& pixels) const {
  return static_cast<double>(cv::countNonZero(pixels & open_)) / std::max(cv::countNonZero(open_), 1);
}

double FrameSample::saturated_share() const {
  double lowest = 0;
  double highest = 0;
  cv::minMaxLoc(grey_, &lowest, &highest, nullptr, nullptr, open_);
  return highest > lowest ? share(grey_ == highest) : 0;
}

FrameSample::Particles FrameSample::particles() const {
  constexpr std::size_t kSamples = 50'000;
  constexpr double kLeastHeight = 5;  // median steps: noise alone gives 3.2, and up to 4.6 in whole grey levels
  cv::Mat1f smooth;
  cv::blur(grey_, smooth, {15, 15});
  const cv::Mat1f detail = grey_ - smooth;
  cv::Mat1f highest;
  cv::dilate(detail, highest, cv::Mat());
  // The noise shows in the smaller steps from pixel to pixel, which no particle has made.
  std::vector<float> steps;
  std::vector<float> heights;
  for (std::size_t k = 1; k < detail.total(); k += detail.total() / kSamples + 1) {
    if (open_[0][k] == 0) continue;
    steps.push_back(std::fabs(detail[0][k] - detail[0][k - 1]));
    heights.push_back(detail[0][k]);
  }
  const double bright = plot::quantile(heights, 0.999);
  const double least = std::max(std::min(10 * plot::quantile(steps, 0.25), 0.5 * bright), 0.15 * bright);
  const cv::Mat1b is_peak = (detail == highest) & (detail > least) & open_;
  std::vector<cv::Point> peaks;
  cv::findNonZero(is_peak, peaks);
  return {32 * 32 * share(is_peak), diameter_at(peaks, grey_), bright > kLeastHeight * plot::quantile(steps, 0.5)};
}

}  // namespace eddyline::app
