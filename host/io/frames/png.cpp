// PNG, through libpng. Samples stay as they are stored: no gamma is applied.
#include <png.h>

#include <cstring>

#include "io/frames/frame_file.hpp"
#include "io/frames/pixels.hpp"
#include "io/frames/samples.hpp"

namespace eddyline::camera {
namespace {

class PngDecoder {
 public:
  explicit PngDecoder(std::string_view bytes) : left_(bytes) {
    const auto fail = [](png_structp png, png_const_charp /*cause*/) { png_longjmp(png, 1); };
    png_ = png_create_read_struct(PNG_LIBPNG_VER_STRING, nullptr, fail,
                                  [](png_structp /*png*/, png_const_charp /*warning*/) {});
    info_ = png_create_info_struct(png_);
    if (info_ == nullptr) throw std::bad_alloc();
    png_set_read_fn(png_, &left_, [](png_structp png, png_bytep to, std::size_t length) {
      auto& left = *static_cast<std::string_view*>(png_get_io_ptr(png));
      if (length > left.size()) png_error(png, "truncated");
      std::memcpy(to, left.data(), length);
      left.remove_prefix(length);
    });
  }
  ~PngDecoder() { png_destroy_read_struct(&png_, &info_, nullptr); }
  PngDecoder(const PngDecoder&) = delete;
  PngDecoder& operator=(const PngDecoder&) = delete;

  Picture decode(const io::Path& path) {
    const auto damaged = [&] { return io::FileError(path, "the PNG image is truncated or damaged"); };
    if (!succeeds([&] { png_read_info(png_, info_); })) throw damaged();
    const cv::Size size = checked_size(path, png_get_image_width(png_, info_), png_get_image_height(png_, info_));
    const bool indexed = png_get_color_type(png_, info_) == PNG_COLOR_TYPE_PALETTE;
    if (!succeeds([&] {
          if (!indexed) png_set_expand(png_);
          png_set_packing(png_);
          png_set_swap(png_);
          png_set_interlace_handling(png_);
          png_read_update_info(png_, info_);
        }))
      throw damaged();
    cv::Mat samples(size,
                    CV_MAKETYPE(png_get_bit_depth(png_, info_) == 16 ? CV_16U : CV_8U, png_get_channels(png_, info_)));
    std::vector<png_bytep> rows(size.height);
    for (int y = 0; y < size.height; ++y) rows[y] = samples.ptr(y);
    if (!succeeds([&] {
          png_read_image(png_, rows.data());
          png_read_end(png_, info_);
        }))
      throw damaged();

    Picture picture = picture_of(samples);
    if (indexed) picture.palette = palette();
    png_bytep exif = nullptr;
    if (png_uint_32 length = 0; png_get_eXIf_1(png_, info_, &length, &exif) != 0)
      picture.orientation = exif_orientation({reinterpret_cast<const char*>(exif), length});
    return picture;
  }

 private:
  /// libpng fails by a long jump, so `calls` must hold nothing with a destructor.
  template <class Calls>
  bool succeeds(const Calls& calls) {
    if (setjmp(png_jmpbuf(png_)) != 0) return false;
    calls();
    return true;
  }

  std::vector<cv::Vec4b> palette() const {
    png_colorp colours = nullptr;
    png_bytep alphas = nullptr;
    int count = 0;
    int with_alpha = 0;
    png_get_PLTE(png_, info_, &colours, &count);
    png_get_tRNS(png_, info_, &alphas, &with_alpha, nullptr);
    std::vector<cv::Vec4b> entries(count);
    for (int k = 0; k < count; ++k)
      entries[k] = {colours[k].red, colours[k].green, colours[k].blue, k < with_alpha ? alphas[k] : uchar{255}};
    return entries;
  }

  std::string_view left_;
  png_structp png_ = nullptr;
  png_infop info_ = nullptr;
};

}  // namespace

Picture decode_png(const io::Path& path, const std::string& bytes) { return PngDecoder(bytes).decode(path); }

}  // namespace eddyline::camera
