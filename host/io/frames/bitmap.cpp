// BMP, PGM and PPM, through OpenCV. It prints its complaints, so standard error is captured while it decodes.
#include <unistd.h>

#include <cstring>
#include <mutex>
#include <opencv2/imgproc.hpp>

#include "eddyline/image.hpp"
#include "io/frames/codecs.hpp"
#include "io/frames/frame_file.hpp"
#include "io/frames/samples.hpp"

namespace eddyline::camera {
namespace {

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

 private:
  static inline std::mutex turn;
  std::lock_guard<std::mutex> lock_{turn};
  std::FILE* file_;
  int saved_;
};

/// Takes a BMP's palette out of its bytes, and leaves one that shows each index as that grey level.
std::vector<cv::Vec4b> extract_palette(std::string& bytes) {
  constexpr std::size_t kFileHeader = 14;
  constexpr std::size_t kShortestInfo = 40;
  if (!bytes.starts_with("BM") || bytes.size() < kFileHeader + kShortestInfo) return {};
  const auto word = [&](std::size_t at) {
    std::uint32_t value = 0;
    std::memcpy(&value, &bytes[at], sizeof(value));
    return std::size_t{value};
  };
  const std::size_t bits = word(28) & 0xFFFF;
  if (word(kFileHeader) < kShortestInfo || bits > 8) return {};
  const std::size_t entries = std::min<std::size_t>(word(46) > 0 ? word(46) : 1 << bits, 256);
  std::vector<cv::Vec4b> palette;
  for (std::size_t at = kFileHeader + word(kFileHeader); palette.size() < entries && at + 4 <= bytes.size(); at += 4) {
    const auto index = static_cast<char>(palette.size());
    palette.emplace_back(bytes[at + 2], bytes[at + 1], bytes[at], 255);
    bytes.replace(at, 3, 3, index);
  }
  return palette;
}

}  // namespace

Picture decode_bitmap(const io::Path& path, const std::string& bytes) {
  if (bytes.size() > std::numeric_limits<int>::max()) throw io::too_large(path);
  std::string indexed = bytes;
  const std::vector<cv::Vec4b> palette = extract_palette(indexed);
  cv::Mat pixels;
  try {
    const SizeGuard guard;
    const CapturedStderr complaints;
    pixels = io::codecs().decode(cv::Mat(1, static_cast<int>(indexed.size()), CV_8U, indexed.data()));
  } catch (const cv::Exception& error) {
    if (SizeGuard::refused || error.err.find("CV_IO_MAX_IMAGE") != std::string::npos) throw io::too_large(path);
  }
  if (pixels.empty()) {
    throw io::FileError(path, std::string("the ") + (bytes[0] == 'B' ? "BMP" : "PGM or PPM") +
                                  " image is truncated, damaged or of an unsupported kind");
  }
  if (pixels.channels() > 2)
    cv::cvtColor(pixels, pixels, pixels.channels() == 3 ? cv::COLOR_BGR2RGB : cv::COLOR_BGRA2RGBA);
  Picture picture = palette.empty() ? picture_of(pixels) : picture_of(pixels, 1, false);
  picture.palette = palette;
  return picture;
}

}  // namespace eddyline::camera
