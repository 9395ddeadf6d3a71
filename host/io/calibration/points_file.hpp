// Surveyed points, and where a camera sees them.
#pragma once

#include "io/calibration/calibration.hpp"
#include "io/file.hpp"

namespace eddyline::io {

struct PointsFile {
  std::vector<calibration::Observation> points;
  std::vector<std::string> warnings;  // each names the file
};

/// A table with the columns x, y, column and row, and perhaps z. Lengths are metres, unless the heading says otherwise.
PointsFile read_points(const Path& path);

}  // namespace eddyline::io
