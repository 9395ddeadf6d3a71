#include "io/frames/tiff_page.hpp"

#include <algorithm>
#include <cmath>

#include "io/frames/pixels.hpp"

namespace eddyline::camera {
namespace {

class PageReader {
 public:
  PageReader(TIFF* tiff, const io::Path& path)
      : tiff_(tiff),
        path_(path),
        size_(checked_size(path, tag_of<std::uint32_t>(tiff, TIFFTAG_IMAGEWIDTH),
                           tag_of<std::uint32_t>(tiff, TIFFTAG_IMAGELENGTH))),
        samples_(tag(TIFFTAG_SAMPLESPERPIXEL)),
        photometric_(tag(TIFFTAG_PHOTOMETRIC)) {
    constexpr int kMostSamples = 16;
    const int format = tag(TIFFTAG_SAMPLEFORMAT);
    type_ = {format == SAMPLEFORMAT_IEEEFP ? SampleType::kFloat
             : format == SAMPLEFORMAT_INT  ? SampleType::kSigned
                                           : SampleType::kUnsigned,
             tag(TIFFTAG_BITSPERSAMPLE)};
    if (!type_.is_known() || format > SAMPLEFORMAT_VOID || samples_ < 1 || samples_ > kMostSamples)
      throw damaged_tiff(path);
    if (std::uint16_t stated = 0; TIFFGetField(tiff, TIFFTAG_PHOTOMETRIC, &stated) == 0)
      photometric_ = samples_ < 3 ? PHOTOMETRIC_MINISBLACK : PHOTOMETRIC_RGB;
    if (photometric_ == PHOTOMETRIC_YCBCR && tag(TIFFTAG_COMPRESSION) == COMPRESSION_JPEG && !is_planar()) {
      TIFFSetField(tiff, TIFFTAG_JPEGCOLORMODE, JPEGCOLORMODE_RGB);
      photometric_ = PHOTOMETRIC_RGB;
    }
  }

  Picture read(std::int64_t later, int channel) {
    const bool plain =
        photometric_ <= PHOTOMETRIC_PALETTE || photometric_ == PHOTOMETRIC_MASK || photometric_ == PHOTOMETRIC_CFA;
    Picture picture =
        plain ? interpreted(later > 0 ? from_stack(later) : from_blocks(), channel) : picture_of(as_rgba());
    picture.orientation = Orientation::of_tag(tag(TIFFTAG_ORIENTATION));
    picture.lossy = tag(TIFFTAG_COMPRESSION) == COMPRESSION_JPEG || tag(TIFFTAG_COMPRESSION) == COMPRESSION_OJPEG;
    return picture;
  }

 private:
  int tag(std::uint32_t name) const { return tag_of<std::uint16_t>(tiff_, name); }
  bool is_planar() const { return tag(TIFFTAG_PLANARCONFIG) == PLANARCONFIG_SEPARATE; }

  /// Strips are taken as tiles of the page's width.
  cv::Mat from_blocks() const {
    const bool tiled = TIFFIsTiled(tiff_) != 0;
    const cv::Size block =
        tiled ? checked_size(path_, tag_of<std::uint32_t>(tiff_, TIFFTAG_TILEWIDTH),
                             tag_of<std::uint32_t>(tiff_, TIFFTAG_TILELENGTH))
              : cv::Size(size_.width, static_cast<int>(std::clamp<std::int64_t>(
                                          tag_of<std::uint32_t>(tiff_, TIFFTAG_ROWSPERSTRIP), 1, size_.height)));
    const int planes = is_planar() ? samples_ : 1;
    const std::size_t together = samples_ / planes;
    const std::size_t row_bytes = type_.bytes_for(block.width * together);
    cv::Mat pixels(size_, CV_MAKETYPE(type_.depth(), samples_));
    cv::Mat1b stored(block.height, static_cast<int>(row_bytes));
    std::uint32_t index = 0;
    for (int plane = 0; plane < planes; ++plane) {
      for (int y = 0; y < size_.height; y += block.height) {
        const int rows = std::min(block.height, size_.height - y);
        const auto bytes = static_cast<tmsize_t>((tiled ? block.height : rows) * row_bytes);
        for (int x = 0; x < size_.width; x += block.width) {
          if ((tiled ? TIFFReadEncodedTile : TIFFReadEncodedStrip)(tiff_, index++, stored.data, bytes) != bytes)
            throw damaged_tiff(path_);
          for (int row = 0; row < rows; ++row)
            unpack(stored[row], type_, std::min(block.width, size_.width - x) * together,
                   pixels.ptr(y + row, x) + plane * pixels.elemSize1(), planes);
        }
      }
    }
    return pixels;
  }

  cv::Mat from_stack(std::int64_t later) const {
    if (tag(TIFFTAG_COMPRESSION) != COMPRESSION_NONE || type_.bits % 8 != 0 || (is_planar() && samples_ > 1))
      throw damaged_tiff(path_);
    const std::size_t count = std::size_t{1} * size_.area() * samples_;
    const std::string stored = io::InputFile(path_).bytes(
        TIFFGetStrileOffset(tiff_, 0) + later * type_.bytes_for(count), type_.bytes_for(count));
    cv::Mat pixels(size_, CV_MAKETYPE(type_.depth(), samples_));
    unpack(stored.data(), {type_.kind, type_.bits, TIFFIsByteSwapped(tiff_) != 0}, count, pixels.data);
    return pixels;
  }

  /// libtiff converts the rarer colour spaces, at 8 bits. Asked for the page's own orientation, it leaves the rows
  /// alone.
  cv::Mat as_rgba() const {
    cv::Mat pixels(size_, CV_8UC4);
    if (TIFFReadRGBAImageOriented(tiff_, size_.width, size_.height, pixels.ptr<std::uint32_t>(),
                                  tag(TIFFTAG_ORIENTATION), 1) == 0)
      throw damaged_tiff(path_);
    return pixels;
  }

  Picture interpreted(const cv::Mat& pixels, int channel) const {
    if (channel >= samples_) throw damaged_tiff(path_);
    const int colours = samples_ >= 3 && (photometric_ == PHOTOMETRIC_RGB || samples_ == 3) ? 3 : 1;
    std::uint16_t extras = 0;
    std::uint16_t* kinds = nullptr;
    TIFFGetField(tiff_, TIFFTAG_EXTRASAMPLES, &extras, &kinds);
    Picture picture =
        picture_of(pixels, colours, samples_ > colours && extras > 0 && kinds[0] != EXTRASAMPLE_UNSPECIFIED);
    if (channel > 0) cv::extractChannel(pixels, picture.samples, channel);
    if (photometric_ == PHOTOMETRIC_MINISWHITE) picture.white = type_.depth() == CV_32F ? 0 : std::exp2(type_.bits) - 1;
    if (photometric_ == PHOTOMETRIC_PALETTE && pixels.type() == CV_8UC1) picture.palette = palette();
    if (photometric_ == PHOTOMETRIC_CFA) picture.bayer = bayer();
    return picture;
  }

  std::vector<cv::Vec4b> palette() const {
    std::uint16_t* red = nullptr;
    std::uint16_t* green = nullptr;
    std::uint16_t* blue = nullptr;
    if (TIFFGetField(tiff_, TIFFTAG_COLORMAP, &red, &green, &blue) == 0) return {};
    const int count = 1 << type_.bits;
    const auto is_wide = [&](const std::uint16_t* part) { return *std::max_element(part, part + count) > 255; };
    const int shift = is_wide(red) || is_wide(green) || is_wide(blue) ? 8 : 0;  // some programs store only 8 bits
    std::vector<cv::Vec4b> entries(count);
    for (int k = 0; k < count; ++k) entries[k] = cv::Vec4i(red[k] >> shift, green[k] >> shift, blue[k] >> shift, 255);
    return entries;
  }

  Bayer bayer() const {
    std::uint16_t count = 0;
    std::uint8_t* pattern = nullptr;
    TIFFGetField(tiff_, TIFFTAG_CFAPATTERN, &count, &pattern);
    const auto red = static_cast<int>(std::find(pattern, pattern + count, 0) - pattern);
    if (count != 4 || red == count || samples_ != 1 || type_.depth() == CV_32F) throw damaged_tiff(path_);
    return {red % 2, red / 2};
  }

  TIFF* tiff_;
  const io::Path& path_;
  cv::Size size_;
  int samples_;
  int photometric_;
  SampleType type_;
};

}  // namespace

Picture read_page(TIFF* tiff, const io::Path& path, std::int64_t later, int channel) {
  return PageReader(tiff, path).read(later, channel);
}

int channels_in_page(TIFF* tiff) {
  const int samples = tag_of<std::uint16_t>(tiff, TIFFTAG_SAMPLESPERPIXEL);
  std::uint16_t photometric = PHOTOMETRIC_RGB;
  TIFFGetField(tiff, TIFFTAG_PHOTOMETRIC, &photometric);
  std::uint16_t extras = 0;
  std::uint16_t* kinds = nullptr;
  TIFFGetField(tiff, TIFFTAG_EXTRASAMPLES, &extras, &kinds);
  const bool has_alpha = extras > 0 && kinds[0] != EXTRASAMPLE_UNSPECIFIED;
  return photometric > PHOTOMETRIC_MINISBLACK || samples == 3 || has_alpha ? 1 : std::max(samples, 1);
}

}  // namespace eddyline::camera
