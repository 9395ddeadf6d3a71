// Smooth lines and text on an image.
#pragma once

#include <opencv2/core.hpp>
#include <string>
#include <vector>

namespace eddyline::plot {

using Point = cv::Point2d;
using Colour = cv::Vec3b;  // blue, green, red

/// It draws at twice the size, and shrinks the result.
class Canvas {
 public:
  explicit Canvas(cv::Size size);

  void line(Point from, Point to, const Colour& colour, double width);
  void outline(const cv::Rect2d& box, const Colour& colour, double width);
  void fill(const std::vector<Point>& convex, const Colour& colour);
  void arrow(Point from, Point to, const Colour& colour, double width);
  void ellipse(Point centre, double major, double minor, double angle, const Colour& colour, double width);
  /// Stretches `image` over `box`.
  void image(const cv::Mat3b& image, const cv::Rect& box);
  /// ASCII text whose point `anchor`, from (0, 0) at its top left to (1, 1), lies at `at`. `upright` text reads
  /// upwards.
  void text(const std::string& text, Point at, Point anchor, double size, bool upright = false);
  static double text_width(const std::string& text, double size);

  /// Later shapes are cut off at this box.
  void clip(const cv::Rect& box);
  void unclip();

  cv::Mat3b finished() const;

 private:
  cv::Point fixed(Point at) const;

  cv::Mat3b pixels_;
  cv::Rect clip_;
};

inline const Colour kInk{40, 34, 30};

}  // namespace eddyline::plot
