#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <numbers>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "io/dense.hpp"
#include "io/flo.hpp"
#include "io/stored.hpp"

namespace eddyline::cli {
namespace {

struct CompareOptions {
  std::string estimate;
  std::string truth;
  int border = 16;
  bool json = false;
};

/// A grid is interpolated to `frame`, or to the frame that it covers if none is given.
cv::Mat2f read_dense(const io::Path& path, std::optional<Size> frame) {
  if (io::extension_of(path) == ".flo") return io::read_flo(path);
  const Field field = io::read_csv(path).field;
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

void run_compare(const CompareOptions& options) {
  const bool size_from_truth =
      io::extension_of(options.truth) == ".flo" || io::extension_of(options.estimate) != ".flo";
  const cv::Mat2f first = read_dense(size_from_truth ? options.truth : options.estimate, std::nullopt);
  const cv::Mat2f second = read_dense(size_from_truth ? options.estimate : options.truth, Size{first.cols, first.rows});
  if (first.size() != second.size())
    throw io::FileError(options.estimate, "its size differs from that of " + options.truth);
  const cv::Mat2f& truth = size_from_truth ? first : second;
  const cv::Mat2f& estimate = size_from_truth ? second : first;

  double sum = 0;
  double squares = 0;
  double gross = 0;
  double angles = 0;
  std::int64_t count = 0;
  std::int64_t missing = 0;
  for (int y = options.border; y < truth.rows - options.border; ++y) {
    for (int x = options.border; x < truth.cols - options.border; ++x) {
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
    throw Error(fmt::format("{} and {} share no known pixel inside a border of {} px", options.estimate, options.truth,
                            options.border));
  const auto n = static_cast<double>(count);
  if (options.json) {
    const nlohmann::ordered_json report{{"mean_px", sum / n},     {"rms_px", std::sqrt(squares / n)},
                                        {"over_1_px", gross / n}, {"mean_angle_degrees", angles / n},
                                        {"pixels", count},        {"pixels_without_estimate", missing}};
    return fmt::print("{}\n", report.dump());
  }
  fmt::print("endpoint error: mean {:.4f} px, rms {:.4f} px, over 1 px {:.2f}% ({} pixels{})\n", sum / n,
             std::sqrt(squares / n), 100 * gross / n, count,
             missing > 0 ? fmt::format("; {} more have no estimate", missing) : "");
  fmt::print("angular error: mean {:.3f} degrees\n", angles / n);
}

}  // namespace

void add_compare(CLI::App& app) {
  const auto options = std::make_shared<CompareOptions>();
  CLI::App& command = add_command(app, "compare", "The endpoint and angular error of one field against another");
  command.add_option("estimate", options->estimate, "A .csv or .flo file")->type_name(kPath)->required();
  command.add_option("truth", options->truth, "Likewise")->type_name(kPath)->required();
  command.add_option("--border", options->border, "Pixels to leave out at each edge")
      ->capture_default_str()
      ->check(between(0, kMaxFrameSide));
  command.add_flag("--json", options->json, "Print JSON");
  command.callback([options] { run_compare(*options); });
}

}  // namespace eddyline::cli
