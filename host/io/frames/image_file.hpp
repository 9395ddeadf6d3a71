// Image files, through OpenCV.
#pragma once

#include <opencv2/core.hpp>

#include "eddyline/tools.hpp"
#include "io/file.hpp"

namespace eddyline::io {

/// One grey channel of 8 bits, 16 bits or floats.
struct Image {
  Path path;
  cv::Mat pixels;

  Size size() const { return {pixels.cols, pixels.rows}; }
  ImageView view() const;
};

inline cv::Mat matrix_of(const Raster& raster) { return cv::Mat(raster.values, true).reshape(1, raster.size.height); }

/// PNG, TIFF, BMP, JPEG or PGM. Colour becomes its luminance. The codecs print their complaints, so it captures
/// standard error while it decodes, and threads take turns.
Image read_image(const Path& path);
cv::Mat read_tiff_page(const Path& path, int page);

bool has_image_extension(const Path& path);

/// Throws InvalidArgument unless write_image knows the name's extension.
void check_picture_name(const std::string& path);
/// In the format that the file's extension names.
void write_image(OutputFile& file, const cv::Mat& pixels);

/// Throws, naming both files, unless they are of one size.
void require_same_size(const Image& first, const Image& other);

/// An engine's complaint about frame a or b, with that frame's file.
FileError blame(const InvalidImage& error, const Image& a, const Image& b);

}  // namespace eddyline::io
