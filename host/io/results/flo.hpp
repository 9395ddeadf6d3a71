// Middlebury's .flo format: a vector in pixels at every pixel, with y down.
#pragma once

#include <opencv2/core.hpp>

#include "io/file.hpp"

namespace eddyline::io {

void write_flo(OutputFile& file, const cv::Mat2f& flow);

/// Vectors that the file marks as unknown come back as NaN.
cv::Mat2f read_flo(const Path& path);

}  // namespace eddyline::io
