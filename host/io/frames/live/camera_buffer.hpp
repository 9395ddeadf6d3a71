// The pixels in a GenICam camera's buffer.
#pragma once

#include <algorithm>
#include <array>
#include <opencv2/core.hpp>
#include <span>
#include <string_view>

#include "io/file.hpp"

namespace eddyline::live {

/// A format of GenICam's Pixel Format Naming Convention (PFNC).
struct PixelFormat {
  std::string_view name;
  std::uint32_t code;

  /// The bits that a pixel takes up in the buffer.
  constexpr std::size_t bits() const { return (code >> 16) & 0xFF; }
};

inline constexpr std::array<PixelFormat, 7> kGreyFormats{{{"Mono8", 0x01080001},
                                                          {"Mono10", 0x01100003},
                                                          {"Mono10p", 0x010A0046},
                                                          {"Mono12", 0x01100005},
                                                          {"Mono12p", 0x010C0047},
                                                          {"Mono14", 0x01100025},
                                                          {"Mono16", 0x01100007}}};

/// A frame out of a buffer with `bits` for each pixel, where each row is followed by `padding` bytes. Pixels of 10 and
/// 12 bits are packed from the lowest bit up, unlike TIFF's, and without padding a row may start inside a byte.
inline cv::Mat pixels_of_buffer(const io::Path& source, std::span<const std::uint8_t> buffer, cv::Size size,
                                std::size_t bits, std::size_t padding) {
  const std::size_t row = bits * size.width;
  const std::size_t pitch = padding == 0 ? row : 8 * ((row + 7) / 8 + padding);
  if (size.empty() || 8 * buffer.size() < pitch * (size.height - 1) + row)
    throw io::FileError(source, "a frame is shorter than it says");
  cv::Mat pixels(size, bits == 8 ? CV_8U : CV_16U);
  const unsigned white = (1U << bits) - 1;
  for (int y = 0; y < size.height; ++y) {
    if (bits % 8 == 0) {
      std::copy_n(&buffer[y * pitch / 8], row / 8, pixels.ptr(y));
      continue;
    }
    auto* pixel = pixels.ptr<std::uint16_t>(y);
    for (std::size_t at = y * pitch; at < y * pitch + row; at += bits)  // a pixel always lies in two bytes
      *pixel++ = static_cast<std::uint16_t>(((buffer[at / 8] | buffer[at / 8 + 1] << 8) >> at % 8) & white);
  }
  return pixels;
}

}  // namespace eddyline::live
