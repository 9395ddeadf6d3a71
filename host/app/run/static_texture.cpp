#include "app/run/static_texture.hpp"

#include <algorithm>
#include <opencv2/imgproc.hpp>

namespace eddyline::app {
namespace {

cv::Mat1f median_of(const std::vector<cv::Mat>& frames) {
  cv::Mat1f median(frames[0].size());
  cv::Mat1f rows(static_cast<int>(frames.size()), median.cols);
  std::vector<float> values(frames.size());
  for (int y = 0; y < median.rows; ++y) {
    for (int k = 0; k < rows.rows; ++k) frames[k].row(y).convertTo(rows.row(k), CV_32F);
    for (int x = 0; x < median.cols; ++x) {
      for (int k = 0; k < rows.rows; ++k) values[k] = std::isfinite(rows(k, x)) ? rows(k, x) : 0;  // masked pixels
      std::ranges::nth_element(values, values.begin() + rows.rows / 2);
      median(y, x) = values[rows.rows / 2];
    }
  }
  return median;
}

/// 0 where the probe shows fluid at rest, rising to 1 elsewhere.
cv::Mat1f away_from_rest(const Field& probe, cv::Size size) {
  constexpr float kRest = 0.3F;  // px
  constexpr double kEdge = 6;    // px
  const Grid& grid = probe.grid;
  cv::Mat1f weight(size, 1);
  for (int row = 0; row < grid.rows; ++row) {
    for (int column = 0; column < grid.columns; ++column) {
      const std::size_t k = grid.index(column, row);
      if (probe.flag[k] != Flag::kMeasured || std::hypot(probe.u[k], probe.v[k]) > kRest) continue;
      const cv::Rect cell(cvCeil(grid.x(column) - grid.spacing / 2), cvCeil(grid.y(row) - grid.spacing / 2),
                          cvCeil(grid.spacing), cvCeil(grid.spacing));
      weight(cell & cv::Rect({}, size)) = 0;
    }
  }
  cv::GaussianBlur(weight, weight, {}, kEdge);
  return weight;
}

}  // namespace

cv::Mat1f static_texture(const std::vector<cv::Mat>& frames, const Field& probe) {
  constexpr double kSmooth =
      16;  // px: the engine removes what is coarser, and taking it out in part would leave an edge
  const cv::Mat1f median = median_of(frames);
  cv::Mat1f smooth;
  cv::GaussianBlur(median, smooth, {}, kSmooth);
  return cv::Mat1f(median - smooth).mul(away_from_rest(probe, median.size()));
}

}  // namespace eddyline::app
