#include "kit/read_frame.hpp"

#include <stb/stb_image.h>
#include <tiffio.h>

#include <fstream>

#include "eddyline/error.hpp"

namespace eddyline::kit {
namespace {

app::OwnedImage read_tiff(const std::string& path) {
  TIFFSetWarningHandler(nullptr);
  const std::unique_ptr<TIFF, decltype(&TIFFClose)> file(TIFFOpen(path.c_str(), "r"), TIFFClose);
  const auto tag = [&]<class Value>(std::uint32_t name, Value value) {
    if (file) TIFFGetFieldDefaulted(file.get(), name, &value);
    return value;
  };
  const auto width = tag(TIFFTAG_IMAGEWIDTH, 0U);
  const auto height = tag(TIFFTAG_IMAGELENGTH, 0U);
  const int bits = tag(TIFFTAG_BITSPERSAMPLE, std::uint16_t{});
  if (!file || (bits != 8 && bits != 16) || tag(TIFFTAG_SAMPLESPERPIXEL, std::uint16_t{}) != 1 ||
      std::uint64_t{width} * height > kMaxFramePixels) {
    throw InvalidImage(path + ": of TIFF, the kit reads only grey frames of 8 or 16 bits");
  }
  const std::size_t row_bytes = std::size_t{width} * bits / 8;
  const auto pixels = std::make_shared<std::vector<std::byte>>(row_bytes * height);
  for (std::uint32_t y = 0; y < height; ++y) {
    if (TIFFReadScanline(file.get(), pixels->data() + y * row_bytes, y) < 0)
      throw InvalidImage(path + ": the TIFF image is truncated, damaged or in tiles");
  }
  const Size size{static_cast<int>(width), static_cast<int>(height)};
  return {path, ImageView(pixels->data(), bits == 8 ? PixelType::kUint8 : PixelType::kUint16, size), pixels};
}

}  // namespace

app::OwnedImage read_frame(const std::string& path) {
  std::string start(2, ' ');
  if (!std::ifstream(path, std::ios::binary).read(start.data(), 2)) throw InvalidImage(path + ": it cannot be read");
  if (start == "II" || start == "MM") return read_tiff(path);
  Size size;
  const bool deep = stbi_is_16_bit(path.c_str()) != 0;
  if (deep && start[0] == 'P') throw InvalidImage(path + ": the kit reads PGM of 8 bits only");  // stb swaps its bytes
  void* pixels = deep ? static_cast<void*>(stbi_load_16(path.c_str(), &size.width, &size.height, nullptr, 1))
                      : stbi_load(path.c_str(), &size.width, &size.height, nullptr, 1);
  if (pixels == nullptr)
    throw InvalidImage(path + ": it is damaged, or of a kind that the kit does not read; convert it to PNG");
  return {path, ImageView(pixels, deep ? PixelType::kUint16 : PixelType::kUint8, size), {pixels, stbi_image_free}};
}

}  // namespace eddyline::kit
