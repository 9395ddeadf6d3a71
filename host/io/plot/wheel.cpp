#include "io/plot/wheel.hpp"

#include <array>
#include <numbers>

namespace eddyline::plot {

cv::Vec3b wheel_colour(double u, double v) {
  // Red, yellow, green, cyan, blue, magenta and red again, at distances that make the hues look evenly spread.
  constexpr std::array<double, 7> kStops{0, 15, 21, 25, 36, 49, 55};
  static const std::array<cv::Vec3d, 7> kHues{
      {{0, 0, 1}, {0, 1, 1}, {0, 1, 0}, {1, 1, 0}, {1, 0, 0}, {1, 0, 1}, {0, 0, 1}}};
  const double at = (std::atan2(-v, -u) / std::numbers::pi + 1) / 2 * kStops.back();
  std::size_t k = 0;
  while (k + 2 < kStops.size() && at > kStops[k + 1]) ++k;
  const cv::Vec3d hue = kHues[k] + (at - kStops[k]) / (kStops[k + 1] - kStops[k]) * (kHues[k + 1] - kHues[k]);
  const double length = std::hypot(u, v);
  return 255 * (length > 1 ? 0.75 * hue : length * hue + cv::Vec3d::all(1 - length));
}

}  // namespace eddyline::plot
