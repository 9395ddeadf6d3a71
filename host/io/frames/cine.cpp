// Phantom's .cine: a table of offsets to frames, each behind an annotation.
#include "io/frames/frame_file.hpp"
#include "io/frames/pixels.hpp"

namespace eddyline::camera {
namespace {

class CineFile final : public FrameFile {
 public:
  explicit CineFile(const io::Path& path) : file_(path) {
    constexpr int kJpeg = 1;
    constexpr std::uint32_t kPacked10 = 256;
    constexpr std::uint32_t kPacked12 = 1024;
    if (!file_.starts_with("CI")) throw io::FileError(path, "not a Phantom .cine file");
    if (file_.number<std::uint16_t>(4) == kJpeg)
      throw io::FileError(path, "JPEG-compressed .cine files are not supported");
    count_ = file_.number<std::int32_t>(20);
    table_ = file_.number<std::uint32_t>(32);
    if (count_ < 1) throw io::FileError(path, "the file holds no frame");
    file_.require(table_, sizeof(std::uint64_t) * count_);
    const std::uint64_t bitmap = file_.number<std::uint32_t>(24);
    size_ = checked_size(path, file_.number<std::int32_t>(bitmap + 4), file_.number<std::int32_t>(bitmap + 8));
    const auto packing = file_.number<std::uint32_t>(bitmap + 16);
    bits_ = packing == kPacked10 ? 10 : packing == kPacked12 ? 12 : file_.number<std::uint16_t>(bitmap + 14);
    if (bits_ != 8 && bits_ != 10 && bits_ != 12 && bits_ != 16) {
      throw io::FileError(path, "frames of " + std::to_string(bits_) + " bits are not supported: export them as grey");
    }
  }

  int count() override { return count_; }

  cv::Mat read(int index) override {
    const auto frame = file_.number<std::uint64_t>(table_ + sizeof(std::uint64_t) * index);
    const auto annotation = file_.number<std::uint32_t>(frame);
    const std::uint64_t start = frame + annotation;
    const std::uint64_t stated = annotation >= 8 ? file_.number<std::uint32_t>(start - 4) : 0;
    // Some writers state 16 bits and no packing for packed frames; their length tells.
    const int bits = bits_ != 16                         ? bits_
                     : stated == packed_bytes(size_, 10) ? 10
                     : stated == packed_bytes(size_, 12) ? 12
                                                         : 16;
    if (stated < packed_bytes(size_, bits)) throw io::FileError(file_.path(), "a frame's annotation is damaged");
    if (bits % 8 != 0) return read_packed(file_, start, size_, bits, BitOrder::kHighFirst);
    cv::Mat pixels = read_plain(file_, start, size_, bits == 8 ? CV_8U : CV_16U);
    cv::flip(pixels, pixels, 0);
    return pixels;
  }

 private:
  io::InputFile file_;
  int count_ = 0;
  std::uint64_t table_ = 0;
  cv::Size size_;
  int bits_ = 0;
};

}  // namespace

std::unique_ptr<FrameFile> open_cine(const io::Path& path) { return std::make_unique<CineFile>(path); }

}  // namespace eddyline::camera
