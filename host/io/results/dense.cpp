#include "io/results/dense.hpp"

#include <algorithm>
#include <limits>
#include <opencv2/imgproc.hpp>

namespace eddyline::io {
namespace {

/// Evaluates each column's spline at `count` pixels, and transposes, so that two calls do both axes.
cv::Mat interpolate_columns(const cv::Mat& values, double first, double spacing, int count) {
  const int nodes = values.rows;
  cv::Mat curvature = cv::Mat::zeros(nodes + 1, values.cols, values.type());  // second derivatives over 6
  std::vector<double> pivots(nodes);
  for (int k = 1; k < nodes - 1; ++k) {
    pivots[k] = 1 / (4 - pivots[k - 1]);
    curvature.row(k) = (values.row(k - 1) - 2 * values.row(k) + values.row(k + 1) - curvature.row(k - 1)) * pivots[k];
  }
  for (int k = nodes - 2; k > 0; --k) curvature.row(k) -= pivots[k] * curvature.row(k + 1);

  cv::Mat result(count, values.cols, values.type());
  for (int pixel = 0; pixel < count; ++pixel) {
    const double at = std::clamp((pixel - first) / spacing, 0.0, nodes - 1.0);
    const int k = static_cast<int>(at);
    const double t = at - k;
    const double s = 1 - t;
    result.row(pixel) = s * values.row(k) + t * values.row(std::min(k + 1, nodes - 1)) +
                        (s * s * s - s) * curvature.row(k) + (t * t * t - t) * curvature.row(k + 1);
  }
  return result.t();
}

/// Gives each missing node its nearest neighbour's value, so that the spline does not ring beside a mask.
void extend_into(cv::Mat2f& nodes, const cv::Mat1b& missing) {
  cv::Mat distance;
  cv::Mat1i nearest;
  cv::distanceTransform(missing, distance, nearest, cv::DIST_L2, cv::DIST_MASK_5, cv::DIST_LABEL_PIXEL);
  std::vector<cv::Vec2f> by_label(nodes.total() + 1);
  for (int k = 0; k < static_cast<int>(nodes.total()); ++k) {
    if (missing(k) == 0) by_label[nearest(k)] = nodes(k);
  }
  for (int k = 0; k < static_cast<int>(nodes.total()); ++k) nodes(k) = by_label[nearest(k)];
}

}  // namespace

cv::Mat2f to_pixels(const Field& field, Size frame, const Region& region) {
  const Grid& grid = field.grid;
  cv::Mat2f nodes(grid.rows, grid.columns);
  cv::Mat1b missing(grid.rows, grid.columns);
  for (int k = 0; k < static_cast<int>(grid.size()); ++k) {
    nodes(k) = {field.u[k], field.v[k]};
    missing(k) = std::isnan(field.u[k] + field.v[k]) ? 1 : 0;
  }
  if (grid.spacing == 1 && grid.x0 == 0 && grid.y0 == 0 && Size{grid.columns, grid.rows} == frame) return nodes;
  extend_into(nodes, missing);
  cv::Mat2f pixels = interpolate_columns(interpolate_columns(nodes, grid.y0, grid.spacing, frame.height), grid.x0,
                                         grid.spacing, frame.width);

  const auto nearest = [&](double offset, int count) {
    return static_cast<int>(std::clamp(offset / grid.spacing + 0.5, 0.0, count - 1.0));
  };
  const cv::Rect inside(region.x, region.y, region.width, region.height);
  for (int y = 0; y < frame.height; ++y) {
    for (int x = 0; x < frame.width; ++x) {
      if (inside.contains({x, y}) && missing(nearest(y - grid.y0, grid.rows), nearest(x - grid.x0, grid.columns)) == 0)
        continue;
      pixels(y, x) = cv::Vec2f::all(std::numeric_limits<float>::quiet_NaN());
    }
  }
  return pixels;
}

}  // namespace eddyline::io
