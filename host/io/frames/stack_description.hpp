// The axes and times of a TIFF stack, which ImageJ, OME and tifffile write into its first page's description.
#pragma once

#include <string_view>

#include "io/frames/axes.hpp"

namespace eddyline::camera {

inline constexpr std::size_t kLongestDescription = std::size_t{64} << 20;

struct StackDescription {
  std::vector<Axis> axes;     // of the planes, the slowest first; empty if the text gives none
  double interval = 0;        // s between times; 0 if it is not given
  std::vector<double> times;  // s, one for each time; empty if they are not given
  bool by_imagej = false;

  /// The number of planes; past kMostFrames, only a bound.
  std::int64_t planes() const;
};

/// Any text may be given. One that is longer than kLongestDescription, or of another kind, describes nothing.
StackDescription describe_stack(std::string_view text);

}  // namespace eddyline::camera
