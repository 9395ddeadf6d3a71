// Image files, through OpenCV.
#pragma once

#include <opencv2/core.hpp>

#include "eddyline/image.hpp"
#include "io/file.hpp"

namespace eddyline::io {

/// One grey channel of 8 bits, 16 bits or floats.
struct Image {
  Path path;
  cv::Mat pixels;

  Size size() const { return {pixels.cols, pixels.rows}; }
  ImageView view() const;
};

/// PNG, TIFF, BMP, JPEG or PGM. Colour becomes its luminance. It takes over standard error while it decodes, for the
/// codecs print their complaints, so call it from one thread at a time.
Image read_image(const Path& path);

bool has_image_extension(const Path& path);

/// In the format that the file's extension names.
void write_image(OutputFile& file, const cv::Mat& pixels);

/// Throws, naming both files, unless they are of one size.
void require_same_size(const Image& first, const Image& other);

}  // namespace eddyline::io
