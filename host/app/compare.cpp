#include "app/compare.hpp"

#include <fmt/core.h>

#include <numbers>

#include "io/results/dense.hpp"
#include "io/results/flo.hpp"
#include "io/results/stored.hpp"

namespace eddyline::app {
namespace {

/// A grid is interpolated to `frame`, or to the frame that it covers if none is given.
cv::Mat2f read_dense(const io::Path& path, std::optional<Size> frame) {
  if (io::extension_of(path) == ".flo") return io::read_flo(path);
  const io::Stored stored = io::extension_of(path) == ".nc" ? io::read_netcdf(path, std::nullopt) : io::read_csv(path);
  if (stored.has_lost_its_scale())
    throw io::FileError(path,
                        "its nodes are less than a pixel apart, so it is not in pixels; it needs the # lines of its "
                        "header, which give its units");
  const Field& field = stored.field;
  const Grid& grid = field.grid;
  const cv::Rect2d nodes(cv::Point2d(grid.x0, grid.y0), cv::Point2d(grid.x(grid.columns - 1), grid.y(grid.rows - 1)));
  const Size limit = frame.value_or(Size{kMaxFrameSide / 2, kMaxFrameSide / 2});
  if (nodes.x < -1 || nodes.y < -1 || nodes.br().x > limit.width || nodes.br().y > limit.height) {
    throw io::FileError(
        path, fmt::format("its nodes reach outside the {} x {} pixels to compare", limit.width, limit.height));
  }
  const Size size = frame.value_or(
      Size{cvCeil(nodes.br().x + grid.spacing / 2 + 0.5), cvCeil(nodes.br().y + grid.spacing / 2 + 0.5)});
  const int reach = cvCeil(2 * grid.spacing);  // further from the nodes, a pixel was not in the measured region
  return io::to_pixels(field, size,
                       {cvFloor(nodes.x) - reach, cvFloor(nodes.y) - reach, cvCeil(nodes.width) + 2 * reach + 2,
                        cvCeil(nodes.height) + 2 * reach + 2});
}

/// In degrees, between the vectors (u, v, 1) in space and time.
double angle_between(const cv::Vec2f& first, const cv::Vec2f& second) {
  const cv::Vec3d a(first[0], first[1], 1);
  const cv::Vec3d b(second[0], second[1], 1);
  return std::atan2(cv::norm(a.cross(b)), a.dot(b)) * 180 / std::numbers::pi;
}

}  // namespace

Comparison run(const CompareJob& job) {
  const bool size_from_truth = io::extension_of(job.truth) == ".flo" || io::extension_of(job.estimate) != ".flo";
  const cv::Mat2f first = read_dense(size_from_truth ? job.truth : job.estimate, std::nullopt);
  const cv::Mat2f second = read_dense(size_from_truth ? job.estimate : job.truth, Size{first.cols, first.rows});
  if (first.size() != second.size()) throw io::FileError(job.estimate, "its size differs from that of " + job.truth);
  const cv::Mat2f& truth = size_from_truth ? first : second;
  const cv::Mat2f& estimate = size_from_truth ? second : first;

  double sum = 0;
  double squares = 0;
  double gross = 0;
  double angles = 0;
  std::int64_t count = 0;
  std::int64_t missing = 0;
  for (int y = job.border; y < truth.rows - job.border; ++y) {
    for (int x = job.border; x < truth.cols - job.border; ++x) {
      if (std::isnan(truth(y, x)[0])) continue;
      const double error = cv::norm(estimate(y, x) - truth(y, x));
      ++(std::isnan(error) ? missing : count);
      if (std::isnan(error)) continue;
      sum += error;
      squares += error * error;
      angles += angle_between(estimate(y, x), truth(y, x));
      gross += error > 1 ? 1 : 0;
    }
  }
  if (count == 0)
    throw Error(
        fmt::format("{} and {} share no known pixel inside a border of {} px", job.estimate, job.truth, job.border));
  const auto n = static_cast<double>(count);
  return {sum / n, std::sqrt(squares / n), gross / n, angles / n, count, missing};
}

}  // namespace eddyline::app
