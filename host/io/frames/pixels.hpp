// What the readers of raw frames share.
#pragma once

#include <cstdint>
#include <opencv2/core.hpp>
#include <string_view>

#include "eddyline/image.hpp"
#include "io/file.hpp"
#include "io/frames/samples.hpp"

namespace eddyline::camera {

/// A header's size, if a frame can have it.
inline cv::Size checked_size(const io::Path& path, std::int64_t width, std::int64_t height) {
  if (std::min(width, height) < 1) throw io::FileError(path, "the header gives an impossible size");
  if (std::max(width, height) > kMaxFrameSide || width * height > kMaxFramePixels) throw io::too_large(path);
  return {static_cast<int>(width), static_cast<int>(height)};
}

/// Rows without padding.
inline cv::Mat read_plain(const io::InputFile& file, std::uint64_t at, cv::Size size, int type) {
  const std::size_t bytes = std::size_t{1} * size.area() * CV_ELEM_SIZE(type);
  file.require(at, bytes);
  cv::Mat pixels(size, type);
  file.read(at, pixels.data, bytes);
  return pixels;
}

inline std::uint64_t packed_bytes(cv::Size size, int bits) { return (std::uint64_t{1} * size.area() * bits + 7) / 8; }

/// Pixels of 9 to 15 bits, high bits first. Each row starts `row_bytes` after the last, or else right behind it.
inline cv::Mat read_packed(const io::InputFile& file, std::uint64_t at, cv::Size size, int bits,
                           std::size_t row_bytes = 0) {
  const std::string bytes = file.bytes(at, row_bytes > 0 ? row_bytes * size.height : packed_bytes(size, bits));
  const SampleType type{SampleType::kUnsigned, bits};
  cv::Mat1w pixels(size);
  if (row_bytes == 0) unpack(bytes.data(), type, pixels.total(), pixels.data);
  for (int y = 0; y < size.height && row_bytes > 0; ++y) unpack(&bytes[y * row_bytes], type, size.width, pixels[y]);
  return pixels;
}

}  // namespace eddyline::camera
