// Checkerboards and ChArUco boards, of any size and dictionary.
#include <map>
#include <numbers>
#include <opencv2/calib3d.hpp>
#include <opencv2/imgproc.hpp>
// OpenCV 4.7 moved the detector of markers from a contributed module into a main one, under another interface.
#define EDDYLINE_OLD_ARUCO (CV_VERSION_MAJOR == 4 && CV_VERSION_MINOR < 7)
#if defined(EDDYLINE_HAS_ARUCO) && EDDYLINE_OLD_ARUCO
#include <opencv2/aruco.hpp>
#elif defined(EDDYLINE_HAS_ARUCO)
#include <opencv2/objdetect/aruco_detector.hpp>
#endif

#include "io/calibration/targets.hpp"

namespace eddyline::calibration {
namespace {

cv::Mat1b in_bytes(const cv::Mat1f& image) {
  cv::Mat1f few;
  cv::resize(image, few, {200, 200}, 0, 0, cv::INTER_NEAREST);
  const double low = quantile_of(std::vector<float>(few.begin(), few.end()), 0.001);
  const double gain = 255 / std::max(quantile_of(std::vector<float>(few.begin(), few.end()), 0.999) - low, 1e-20);
  cv::Mat1b bytes;
  image.convertTo(bytes, CV_8U, gain, -gain * low);
  return bytes;
}

}  // namespace

Detection find_checkerboard(const cv::Mat1f& image) {
  const cv::Size smallest(4, 4);  // inner corners: any texture has a smaller board in it by chance
  std::vector<cv::Point2f> corners;
  cv::Mat layout;
  if (!cv::findChessboardCornersSB(in_bytes(image), smallest, corners, cv::CALIB_CB_LARGER, layout)) return {};
  Detection found{{}, true, {}};
  for (int k = 0; k < std::ssize(corners); ++k) {
    const std::div_t index = std::div(k, layout.cols);
    found.marks.push_back({cv::Point2d(index.rem, index.quot), corners[k]});
  }
  orient(found.marks);
  const cv::Point2d bottom_left =
      std::ranges::min(found.marks, {}, [](const Mark& mark) { return mark.place.x + mark.place.y; }).place;
  for (Mark& mark : found.marks) mark.place -= bottom_left;
  return found;
}

#ifdef EDDYLINE_HAS_ARUCO

namespace {

using Quad = std::vector<cv::Point2f>;  // a marker's corners, clockwise from its top left

struct Markers {
  std::vector<Quad> quads;
  std::vector<int> ids;
};

/// From the dictionary that has most of them.
Markers find_markers(const cv::Mat1b& image) {
  constexpr std::size_t kConvincing = 12;
  using namespace cv::aruco;
  Markers best;
  for (const auto name :
       {DICT_4X4_1000, DICT_5X5_1000, DICT_6X6_1000, DICT_7X7_1000, DICT_ARUCO_ORIGINAL, DICT_APRILTAG_36h11}) {
    Markers found;
#if EDDYLINE_OLD_ARUCO
    detectMarkers(image, getPredefinedDictionary(name), found.quads, found.ids);
#else
    ArucoDetector(getPredefinedDictionary(name)).detectMarkers(image, found.quads, found.ids);
#endif
    if (found.ids.size() > best.ids.size()) best = std::move(found);
    if (best.ids.size() >= kConvincing) break;
  }
  return best;
}

cv::Point2f centre_of(const Quad& quad) { return (quad[0] + quad[1] + quad[2] + quad[3]) / 4; }

/// A marker's side over a square's. In a marker's own axes, the nearest others lie one square away along each.
double marker_share(const Markers& markers) {
  std::vector<double> distances;
  for (const Quad& quad : markers.quads) {
    const cv::Point2f right = (quad[1] - quad[0] + quad[2] - quad[3]) / 2;
    const cv::Point2f down = (quad[3] - quad[0] + quad[2] - quad[1]) / 2;
    double nearest = HUGE_VAL;
    for (const Quad& other : markers.quads) {
      const cv::Point2f d = centre_of(other) - centre_of(quad);
      if (&other != &quad)
        nearest = std::min(nearest,
                           (std::fabs(d.cross(right)) + std::fabs(d.cross(down))) / std::fabs(2 * right.cross(down)));
    }
    distances.push_back(nearest);
  }
  return std::clamp(1 / quantile_of(distances), 0.3, 0.95);
}

/// Markers are numbered by rows over the light squares.
struct Layout {
  int columns = 0;
  bool starts_light = false;
  double share = 0;

  cv::Point square_of(int id) const {
    const int in_first_row = (columns + (starts_light ? 1 : 0)) / 2;
    const int in_rows = id % columns;  // two rows have as many markers as there are columns
    const bool second = in_rows >= in_first_row;
    return {2 * (second ? in_rows - in_first_row : in_rows) + (second == starts_light ? 1 : 0),
            2 * (id / columns) + (second ? 1 : 0)};
  }

  /// Appends a marker's corners, on the board and in the image.
  void add(const Markers& markers, std::size_t k, Quad& on_board, Quad& in_image) const {
    for (const cv::Point2d corner : {cv::Point2d(-1, -1), cv::Point2d(1, -1), cv::Point2d(1, 1), cv::Point2d(-1, 1)})
      on_board.emplace_back(cv::Point2d(square_of(markers.ids[k])) + cv::Point2d(0.5, 0.5) + share / 2 * corner);
    in_image.insert(in_image.end(), markers.quads[k].begin(), markers.quads[k].end());
  }
};

/// The one under which a homography explains the markers best.
Layout layout_of(const Markers& markers) {
  constexpr int kMostColumns = 48;
  const double share = marker_share(markers);
  Layout best;
  double least = HUGE_VAL;
  for (int k = 2 * 3; k <= 2 * kMostColumns + 1; ++k) {
    const Layout layout{k / 2, k % 2 == 1, share};
    Quad on_board;
    Quad in_image;
    for (std::size_t n = 0; n < markers.ids.size(); ++n) layout.add(markers, n, on_board, in_image);
    const cv::Mat homography = cv::findHomography(on_board, in_image, cv::LMEDS);
    if (homography.empty()) continue;
    cv::perspectiveTransform(on_board, on_board, homography);
    std::vector<double> misses(on_board.size());
    std::ranges::transform(on_board, in_image, misses.begin(),
                           [](cv::Point2f a, cv::Point2f b) { return cv::norm(a - b); });
    if (const double miss = quantile_of(misses, 0.8); miss < least) std::tie(least, best) = std::pair(miss, layout);
  }
  return best;
}

}  // namespace

/// Each corner between two markers is predicted from them, and refined in the margin that they leave.
Detection find_charuco(const cv::Mat1f& image) {
  constexpr std::size_t kLeastMarks = 6;
  const Markers markers = find_markers(in_bytes(image));
  Detection found{{}, true, std::vector<cv::Point2d>(markers.quads.size())};
  std::ranges::transform(markers.quads, found.candidates.begin(), centre_of);
  const Layout layout = markers.ids.size() < kLeastMarks ? Layout() : layout_of(markers);
  if (layout.columns == 0) return found;
  cv::Mat1f smooth;
  cv::GaussianBlur(image, smooth, {}, 1);
  std::map<std::pair<int, int>, std::vector<std::size_t>> beside;
  for (std::size_t k = 0; k < markers.ids.size(); ++k) {
    const cv::Point square = layout.square_of(markers.ids[k]);
    for (int n = 0; n < 4; ++n) beside[{square.x + n % 2, square.y + n / 2}].push_back(k);
  }
  for (const auto& [corner, pair] : beside) {
    if (pair.size() != 2) continue;
    Quad on_board;
    Quad in_image;
    for (const std::size_t k : pair) layout.add(markers, k, on_board, in_image);
    const cv::Mat homography = cv::findHomography(on_board, in_image);
    if (homography.empty()) continue;
    Quad at{cv::Point(corner.first, corner.second)};
    cv::perspectiveTransform(at, at, homography);
    const double margin =
        cv::norm(at[0] - std::ranges::min(in_image, {}, [&](cv::Point2f p) { return cv::norm(p - at[0]); }));
    const int reach = std::clamp(static_cast<int>(margin / std::numbers::sqrt2) - 1, 2, 10);
    if (!cv::Rect2f({}, cv::Size2f(image.size())).contains(at[0])) continue;
    cv::cornerSubPix(smooth, at, {reach, reach}, {-1, -1}, {cv::TermCriteria::COUNT | cv::TermCriteria::EPS, 50, 1e-3});
    found.marks.push_back({cv::Point2d(corner.first, -corner.second), at[0]});
  }
  if (found.marks.size() < kLeastMarks) found.marks.clear();
  return found;
}

#else

Detection find_charuco(const cv::Mat1f& /*image*/) {
  throw Error(
      "this build finds no ChArUco boards: they need OpenCV's module objdetect, or before 4.7 its module aruco");
}

#endif

}  // namespace eddyline::calibration
