// Views of the caller's pixels.
#pragma once

#include <cstddef>
#include <cstdint>
#include <functional>
#include <utility>

namespace eddyline {

inline constexpr int kMinFrameSide = 32;
inline constexpr int kMaxFrameSide = 32768;
inline constexpr std::int64_t kMaxFramePixels = std::int64_t{1} << 28;  // 16384 x 16384

struct Size {
  int width = 0;
  int height = 0;

  bool operator==(const Size&) const = default;
};

struct Region {
  int x = 0;
  int y = 0;
  int width = 0;
  int height = 0;
};

enum class PixelType : std::uint8_t { kUint8, kUint16, kFloat32 };

/// Grey pixels that stay the caller's. `stride` is in bytes from one row to the next: negative for a bottom-up
/// image, and 0 for rows without padding.
class ImageView {
 public:
  ImageView(const std::uint8_t* pixels, Size size, std::ptrdiff_t stride = 0)
      : ImageView(pixels, PixelType::kUint8, size, stride) {}
  ImageView(const std::uint16_t* pixels, Size size, std::ptrdiff_t stride = 0)
      : ImageView(pixels, PixelType::kUint16, size, stride) {}
  ImageView(const float* pixels, Size size, std::ptrdiff_t stride = 0)
      : ImageView(pixels, PixelType::kFloat32, size, stride) {}
  ImageView(const void* pixels, PixelType type, Size size, std::ptrdiff_t stride = 0)
      : pixels_(pixels), type_(type), size_(size), stride_(stride != 0 ? stride : size.width * pixel_bytes()) {}

  /// The same pixels, if they lie on an engine's CUDA device. It reads them after the work so far on the default
  /// stream, and until the call that takes them returns. Pixels that are not finite then count as masked.
  ImageView on_device() const {
    ImageView view = *this;
    view.on_device_ = true;
    return view;
  }

  bool is_on_device() const { return on_device_; }
  const void* data() const { return pixels_; }
  PixelType type() const { return type_; }
  Size size() const { return size_; }
  std::ptrdiff_t stride() const { return stride_; }
  std::ptrdiff_t pixel_bytes() const { return type_ == PixelType::kUint8 ? 1 : type_ == PixelType::kUint16 ? 2 : 4; }

 private:
  const void* pixels_;
  PixelType type_;
  Size size_;
  std::ptrdiff_t stride_;
  bool on_device_ = false;
};

/// Gives the two frames of a pair. They must last until its next call.
using PairLoader = std::function<std::pair<ImageView, ImageView>(int pair)>;

}  // namespace eddyline
