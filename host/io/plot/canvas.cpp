#include "io/plot/canvas.hpp"

#include <numbers>
#include <opencv2/imgproc.hpp>

#include "io/plot/font.hpp"

namespace eddyline::plot {
namespace {

constexpr int kZoom = 2;
constexpr int kFractionBits = 4;

cv::Rect zoomed(const cv::Rect& box) { return {box.tl() * kZoom, box.size() * kZoom}; }
int thickness(double width) { return std::max(1, cvRound(kZoom * width)); }

}  // namespace

Canvas::Canvas(cv::Size size) : pixels_(size * kZoom, Colour::all(255)), clip_({}, pixels_.size()) {}

void Canvas::clip(const cv::Rect& box) { clip_ = zoomed(box); }
void Canvas::unclip() { clip_ = {{}, pixels_.size()}; }

cv::Point Canvas::fixed(Point at) const {
  return (at * kZoom - Point(clip_.tl()) - Point(0.5, 0.5)) * (1 << kFractionBits);
}

void Canvas::line(Point from, Point to, const Colour& colour, double width) {
  cv::line(pixels_(clip_), fixed(from), fixed(to), colour, thickness(width), cv::LINE_AA, kFractionBits);
}

void Canvas::outline(const cv::Rect2d& box, const Colour& colour, double width) {
  cv::rectangle(pixels_(clip_), fixed(box.tl()), fixed(box.br()), colour, thickness(width), cv::LINE_AA, kFractionBits);
}

void Canvas::fill(const std::vector<Point>& convex, const Colour& colour) {
  std::vector<cv::Point> corners;
  corners.reserve(convex.size());
  for (const Point corner : convex) corners.push_back(fixed(corner));
  cv::fillConvexPoly(pixels_(clip_), corners, colour, cv::LINE_AA, kFractionBits);
}

void Canvas::arrow(Point from, Point to, const Colour& colour, double width) {
  const double length = cv::norm(to - from);
  const double head = std::min(6 * width, 0.55 * length);
  const Point along = (to - from) * (head / (length + 1e-9));
  const Point across = 0.38 * Point(-along.y, along.x);
  line(from, to - along, colour, width);
  fill({to, to - along + across, to - along - across}, colour);
}

void Canvas::ellipse(Point centre, double major, double minor, double angle, const Colour& colour, double width) {
  const cv::Size radii = cv::Size2d(major, minor) * double{kZoom << kFractionBits};
  cv::ellipse(pixels_(clip_), fixed(centre), radii, angle * 180 / std::numbers::pi, 0, 360, colour, thickness(width),
              cv::LINE_AA, kFractionBits);
}

void Canvas::image(const cv::Mat3b& image, const cv::Rect& box) {
  const cv::Rect target = zoomed(box);
  cv::resize(image, pixels_(target), target.size(), 0, 0,
             target.width < image.cols ? cv::INTER_AREA : cv::INTER_LINEAR);
}

double Canvas::text_width(const std::string& text, double size) {
  return render_text(text, cvRound(kZoom * size)).cols / double{kZoom};
}

void Canvas::text(const std::string& text, Point at, Point anchor, double size, bool upright) {
  cv::Mat1b coverage = render_text(text, cvRound(kZoom * size));
  if (upright) cv::rotate(coverage.clone(), coverage, cv::ROTATE_90_COUNTERCLOCKWISE);
  const cv::Rect box(at * kZoom - Point(anchor.x * coverage.cols, anchor.y * coverage.rows), coverage.size());
  const cv::Rect visible = box & clip_;
  for (int y = visible.y; y < visible.br().y; ++y) {
    for (int x = visible.x; x < visible.br().x; ++x) {
      const float share = static_cast<float>(coverage(y - box.y, x - box.x)) / 255;
      pixels_(y, x) = cv::Vec3f(pixels_(y, x)) * (1 - share) + cv::Vec3f(kInk) * share;
    }
  }
}

cv::Mat3b Canvas::finished() const {
  cv::Mat3b result;
  cv::resize(pixels_, result, pixels_.size() / kZoom, 0, 0, cv::INTER_AREA);
  return result;
}

}  // namespace eddyline::plot
