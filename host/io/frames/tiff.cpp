// TIFF files of one page or many. Plain grey pages, which cameras write, come straight from libtiff, without a copy
// and at any depth in the file; other kinds go through OpenCV.
#include <tiffio.h>

#include <vector>

#include "io/frames/frame_file.hpp"
#include "io/frames/image_file.hpp"
#include "io/frames/pixels.hpp"

namespace eddyline::camera {
namespace {

int stay_silent(TIFF* /*file*/, void* /*data*/, const char* /*module*/, const char* /*format*/, va_list /*arguments*/) {
  return 1;
}

class TiffFile final : public FrameFile {
 public:
  explicit TiffFile(io::Path path) : path_(std::move(path)) {
    const std::unique_ptr<TIFFOpenOptions, decltype(&TIFFOpenOptionsFree)> options(TIFFOpenOptionsAlloc(),
                                                                                   TIFFOpenOptionsFree);
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), stay_silent, nullptr);
    TIFFOpenOptionsSetWarningHandlerExtR(options.get(), stay_silent, nullptr);
    static_cast<void>(io::InputFile(path_));
    tiff_.reset(TIFFOpenExt(path_.c_str(), "rm", options.get()));  // mapped, a long stack would fill the memory
    for (int number = 0; tiff_; ++number) {
      if ((tag<std::uint32_t>(TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE) == 0)
        pages_.push_back({TIFFCurrentDirOffset(tiff_.get()), number});
      const bool last = TIFFLastDirectory(tiff_.get()) != 0;
      if (TIFFReadDirectory(tiff_.get()) != 0) continue;
      if (!last) pages_.push_back({0, number + 1});  // to be reported
      break;
    }
    if (pages_.empty()) io::read_image(path_);  // for its error, unless this is another format under this name
  }

  int count() override { return std::max(static_cast<int>(pages_.size()), 1); }

  cv::Mat read(int index) override {
    if (pages_.empty()) return io::read_image(path_).pixels;
    if (pages_[index].offset == 0 || TIFFSetSubDirectory(tiff_.get(), pages_[index].offset) == 0) throw damaged();
    const cv::Size size =
        checked_size(path_, tag<std::uint32_t>(TIFFTAG_IMAGEWIDTH), tag<std::uint32_t>(TIFFTAG_IMAGELENGTH));
    const int type = plain_type();
    if (type < 0) return io::read_tiff_page(path_, pages_[index].number);
    cv::Mat pixels(size, type);
    const auto rows =
        static_cast<int>(std::clamp<std::int64_t>(tag<std::uint32_t>(TIFFTAG_ROWSPERSTRIP), 1, size.height));
    for (int y = 0; y < size.height; y += rows) {
      const auto bytes = static_cast<tmsize_t>(std::min(rows, size.height - y) * pixels.step[0]);
      if (TIFFReadEncodedStrip(tiff_.get(), y / rows, pixels.ptr(y), bytes) != bytes) throw damaged();
    }
    return pixels;
  }

 private:
  struct Page {
    std::uint64_t offset;
    int number;  // counting thumbnails too
  };

  template <class Value>
  Value tag(std::uint32_t name) const {
    Value value = 0;
    TIFFGetFieldDefaulted(tiff_.get(), name, &value);
    return value;
  }

  int plain_type() const {
    const int bits = tag<std::uint16_t>(TIFFTAG_BITSPERSAMPLE);
    const int format = tag<std::uint16_t>(TIFFTAG_SAMPLEFORMAT);
    if (TIFFIsTiled(tiff_.get()) != 0 || tag<std::uint16_t>(TIFFTAG_SAMPLESPERPIXEL) != 1 ||
        tag<std::uint16_t>(TIFFTAG_PHOTOMETRIC) != PHOTOMETRIC_MINISBLACK ||
        tag<std::uint16_t>(TIFFTAG_ORIENTATION) != ORIENTATION_TOPLEFT) {
      return -1;
    }
    if (format == SAMPLEFORMAT_UINT) return bits == 8 ? CV_8U : bits == 16 ? CV_16U : -1;
    return format == SAMPLEFORMAT_IEEEFP && bits == 32 ? CV_32F : -1;
  }

  io::FileError damaged() const { return {path_, "the TIFF image is truncated or damaged"}; }

  io::Path path_;
  std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff_{nullptr, TIFFClose};
  std::vector<Page> pages_;
};

}  // namespace

std::unique_ptr<FrameFile> open_tiff(const io::Path& path) { return std::make_unique<TiffFile>(path); }

}  // namespace eddyline::camera
