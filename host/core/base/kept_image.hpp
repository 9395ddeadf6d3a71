// A copy of a caller's frame, for work that goes on after the call.
#pragma once

#include <memory>
#include <vector>

#include "eddyline/error.hpp"
#include "eddyline/image.hpp"

namespace eddyline {

class KeptImage {
 public:
  explicit KeptImage(const ImageView& image) : type_(image.type()), size_(image.size()) {
    if (image.is_on_device()) throw InvalidImage("these frames must be in host memory");
    const std::ptrdiff_t length = size_.width * image.pixel_bytes();
    bytes_.reserve(length * size_.height);
    for (int y = 0; y < size_.height; ++y) {
      const auto* row = static_cast<const std::byte*>(image.data()) + y * image.stride();
      bytes_.insert(bytes_.end(), row, row + length);
    }
  }
  ImageView view() const { return {bytes_.data(), type_, size_}; }

 private:
  PixelType type_;
  Size size_;
  std::vector<std::byte> bytes_;
};

using Kept = std::shared_ptr<const KeptImage>;

}  // namespace eddyline
