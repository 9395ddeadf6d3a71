#include "io/frames/image_file.hpp"

#include <fmt/core.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <limits>
#include <mutex>
#include <opencv2/imgcodecs.hpp>
#include <opencv2/imgproc.hpp>

namespace eddyline::io {
namespace {

using namespace std::string_view_literals;

/// The format that a file's first bytes announce; empty if it is none of ours.
std::string_view format_of(std::string_view bytes) {
  constexpr std::array<std::pair<std::string_view, std::string_view>, 11> kSignatures{{{"\x89PNG", "PNG"},
                                                                                       {"II*\0"sv, "TIFF"},
                                                                                       {"MM\0*"sv, "TIFF"},
                                                                                       {"II+\0"sv, "TIFF"},
                                                                                       {"MM\0+"sv, "TIFF"},
                                                                                       {"BM", "BMP"},
                                                                                       {"\xFF\xD8", "JPEG"},
                                                                                       {"P2", "PGM"},
                                                                                       {"P5", "PGM"},
                                                                                       {"P3", "PPM"},
                                                                                       {"P6", "PPM"}}};
  for (const auto& [signature, name] : kSignatures) {
    if (bytes.starts_with(signature)) return name;
  }
  return {};
}

/// The decoder pads a JPEG that stops early, and says nothing. A whole one has an end marker after its last scan.
bool jpeg_is_whole(std::string_view bytes) {
  return bytes.find("\xFF\xD9", bytes.rfind("\xFF\xDA")) != std::string_view::npos;
}

/// While one lives on a thread, it sees a frame's size as the decoder asks for its memory, and refuses one past the
/// limit.
class SizeGuard {
 public:
  SizeGuard() {
    active = true;
    refused = false;
  }
  ~SizeGuard() { active = false; }
  SizeGuard(const SizeGuard&) = delete;
  SizeGuard& operator=(const SizeGuard&) = delete;

  static inline thread_local bool active = false;
  static inline thread_local bool refused = false;
};

/// OpenCV has one allocator for all threads, so this one is installed before any starts.
class GuardedAllocator final : public cv::MatAllocator {
 public:
  GuardedAllocator() { cv::Mat::setDefaultAllocator(this); }

  cv::UMatData* allocate(int dims, const int* sizes, int type, void* data, std::size_t* step, cv::AccessFlag flags,
                         cv::UMatUsageFlags usage) const override {
    if (SizeGuard::active &&
        (std::max(sizes[0], sizes[1]) > kMaxFrameSide || std::int64_t{sizes[0]} * sizes[1] > kMaxFramePixels)) {
      SizeGuard::refused = true;
      CV_Error(cv::Error::StsOutOfRange, "too large");
    }
    return cv::Mat::getStdAllocator()->allocate(dims, sizes, type, data, step, flags, usage);
  }
  bool allocate(cv::UMatData* data, cv::AccessFlag flags, cv::UMatUsageFlags usage) const override {
    return cv::Mat::getStdAllocator()->allocate(data, flags, usage);
  }
  void deallocate(cv::UMatData* data) const override { cv::Mat::getStdAllocator()->deallocate(data); }
};

GuardedAllocator guarded_allocator;

class CapturedStderr {
 public:
  CapturedStderr() : file_(std::tmpfile()), saved_(file_ != nullptr ? dup(STDERR_FILENO) : -1) {
    if (saved_ >= 0) dup2(fileno(file_), STDERR_FILENO);
  }
  ~CapturedStderr() {
    if (saved_ >= 0) {
      dup2(saved_, STDERR_FILENO);
      close(saved_);
    }
    if (file_ != nullptr) static_cast<void>(std::fclose(file_));
  }
  CapturedStderr(const CapturedStderr&) = delete;
  CapturedStderr& operator=(const CapturedStderr&) = delete;

  bool mentions(std::string_view words) const {
    std::array<char, 1024> text{};
    return file_ != nullptr && pread(fileno(file_), text.data(), text.size() - 1, 0) > 0 &&
           std::string_view(text.data()).find(words) != std::string_view::npos;
  }

 private:
  static inline std::mutex turn;
  std::lock_guard<std::mutex> lock_{turn};
  std::FILE* file_;
  int saved_;
};

/// Runs a codec, and makes its result grey.
template <class Codec>
cv::Mat decode(const Path& path, std::string_view format, const Codec& codec) {
  cv::Mat pixels;
  try {
    const SizeGuard guard;
    const CapturedStderr complaints;
    pixels = codec();
    if (complaints.mentions("premature end")) pixels.release();
  } catch (const cv::Exception& error) {
    if (SizeGuard::refused || error.err.find("CV_IO_MAX_IMAGE") != std::string::npos)
      throw too_large(path);  // or its own limit
  }
  if (pixels.empty())
    throw FileError(path, fmt::format("the {} image is truncated, damaged or of an unsupported kind", format));
  if (pixels.channels() > 1 || (pixels.depth() != CV_8U && pixels.depth() != CV_16U)) pixels.convertTo(pixels, CV_32F);
  if (pixels.channels() == 2) cv::extractChannel(pixels, pixels, 0);
  if (pixels.channels() > 2) cv::cvtColor(pixels, pixels, cv::COLOR_BGR2GRAY);
  return pixels;
}

}  // namespace

ImageView Image::view() const {
  const PixelType type = pixels.depth() == CV_8U    ? PixelType::kUint8
                         : pixels.depth() == CV_16U ? PixelType::kUint16
                                                    : PixelType::kFloat32;
  return {pixels.data, type, size(), static_cast<std::ptrdiff_t>(pixels.step[0])};
}

Image read_image(const Path& path) {
  std::string bytes = read_file(path);
  const std::string_view format = format_of(bytes);
  if (format.empty()) throw FileError(path, "not a PNG, TIFF, BMP, JPEG or PGM image");
  if (bytes.size() > std::numeric_limits<int>::max()) throw too_large(path);
  return {path, decode(path, format, [&] {
            if (format == "JPEG" && !jpeg_is_whole(bytes)) return cv::Mat();
            return cv::imdecode(cv::Mat(1, static_cast<int>(bytes.size()), CV_8U, bytes.data()), cv::IMREAD_UNCHANGED);
          })};
}

cv::Mat read_tiff_page(const Path& path, int page) {
  return decode(path, "TIFF", [&] {
    std::vector<cv::Mat> pages;
    return cv::imreadmulti(path.string(), pages, page, 1, cv::IMREAD_UNCHANGED) ? pages.at(0) : cv::Mat();
  });
}

bool has_image_extension(const Path& path) {
  constexpr std::array kExtensions{".png"sv, ".tif"sv, ".tiff"sv, ".bmp"sv, ".jpg"sv, ".jpeg"sv, ".pgm"sv, ".ppm"sv};
  return std::ranges::find(kExtensions, extension_of(path)) != kExtensions.end();
}

void check_picture_name(const std::string& path) {
  if (!has_image_extension(path) || extension_of(path) == ".pgm" || extension_of(path) == ".ppm")
    throw InvalidArgument(path + ": the picture's name must end in .png, .jpg, .tif or .bmp");
}

void write_image(OutputFile& file, const cv::Mat& pixels) {
  std::vector<unsigned char> bytes;
  if (!cv::imencode(extension_of(file.path()), pixels, bytes, {cv::IMWRITE_PNG_COMPRESSION, 4})) {
    throw FileError(file.path(), "the image cannot be encoded");
  }
  file.write({reinterpret_cast<const char*>(bytes.data()), bytes.size()});
}

void require_same_size(const Image& first, const Image& other) {
  if (first.size() == other.size()) return;
  throw FileError(other.path,
                  fmt::format("its size is {} x {} pixels, but that of {} is {} x {}", other.pixels.cols,
                              other.pixels.rows, first.path.string(), first.pixels.cols, first.pixels.rows));
}

FileError blame(const InvalidImage& error, const Image& a, const Image& b) {
  return {std::string_view(error.what()).starts_with("frame b") ? b.path : a.path, error.what()};
}

}  // namespace eddyline::io
