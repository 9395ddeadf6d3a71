#include "io/calibration/targets.hpp"

namespace eddyline::calibration {

void orient(Detection& found) {
  cv::Matx33d normal;
  cv::Matx23d sums;
  for (const Mark& mark : found.marks) {
    const cv::Matx13d terms(mark.place.x, mark.place.y, 1);
    normal += terms.t() * terms;
    sums += cv::Matx21d(mark.pixel.x, mark.pixel.y) * terms;
  }
  found.axes = (sums * normal.inv()).get_minor<2, 2>(0, 0);
  found.turn_towards({1, 0, 0, -1});
}

float brightness_at(const cv::Mat1f& image, cv::Point2d at) {
  if (!(at.x >= 0 && at.y >= 0 && at.x < image.cols - 1 && at.y < image.rows - 1)) return std::nanf("");
  const int x = static_cast<int>(at.x);
  const int y = static_cast<int>(at.y);
  const auto along = [&](const float* row) { return row[x] + (at.x - x) * (row[x + 1] - row[x]); };
  return static_cast<float>(along(image[y]) + (at.y - y) * (along(image[y + 1]) - along(image[y])));
}

}  // namespace eddyline::calibration
