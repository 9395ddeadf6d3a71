// From the engine's pixels, with y down, to what a result file or a plot shows.
#pragma once

#include <optional>
#include <string>

#include "eddyline/image.hpp"

namespace eddyline {

struct Units {
  Size frame;
  std::optional<double> scale{};  // metres per pixel
  std::optional<double> dt{};     // seconds between the frames
  bool y_up = false;              // then y is zero in the frame's last row

  double length() const { return scale.value_or(1); }
  double speed() const { return length() / dt.value_or(1); }
  double y_sign() const { return y_up ? -1 : 1; }
  double x(double pixel) const { return length() * pixel; }
  double y(double pixel) const { return length() * (y_up ? frame.height - 1 - pixel : pixel); }
  double pixel_y(double y) const { return y_up ? frame.height - 1 - y / length() : y / length(); }

  std::string length_name() const { return scale ? "m" : "px"; }
  std::string time_name() const { return dt ? "s" : "frame"; }
  std::string speed_name() const { return length_name() + "/" + time_name(); }
};

}  // namespace eddyline
