// What the readers of raw frames share.
#pragma once

#include <cstdint>
#include <opencv2/core.hpp>
#include <string_view>

#include "eddyline/image.hpp"
#include "io/file.hpp"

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

enum class BitOrder : std::uint8_t { kHighFirst, kLowFirst };

/// Pixels of 9 to 16 bits that follow each other without gaps.
inline cv::Mat read_packed(const io::InputFile& file, std::uint64_t at, cv::Size size, int bits, BitOrder order) {
  const std::string bytes = file.bytes(at, packed_bytes(size, bits)) + std::string(2, '\0');
  const auto byte = [&](std::uint64_t k) { return std::uint32_t{static_cast<std::uint8_t>(bytes[k])}; };
  cv::Mat1w pixels(size);
  std::uint16_t* out = pixels[0];
  for (std::uint64_t bit = 0, end = std::uint64_t{1} * size.area() * bits; bit < end; bit += bits) {
    const std::uint64_t k = bit / 8;
    const std::uint32_t word = order == BitOrder::kHighFirst
                                   ? (byte(k) << 16 | byte(k + 1) << 8 | byte(k + 2)) >> (24 - bits - bit % 8)
                                   : (byte(k + 2) << 16 | byte(k + 1) << 8 | byte(k)) >> (bit % 8);
    *out++ = static_cast<std::uint16_t>(word & ((1U << bits) - 1));
  }
  return pixels;
}

}  // namespace eddyline::camera
