// PCO's .b16: a header and one frame of 16 bits.
#include "io/frames/frame_file.hpp"
#include "io/frames/pixels.hpp"

namespace eddyline::camera {
namespace {

class B16File final : public FrameFile {
 public:
  explicit B16File(const io::Path& path) : file_(path) {
    constexpr std::uint32_t kShortestHeader = 24;
    if (!file_.starts_with("PCO-")) throw io::FileError(path, "not a PCO .b16 file");
    start_ = file_.number<std::uint32_t>(8);
    if (start_ < kShortestHeader) throw io::FileError(path, "the header gives an impossible length");
    size_ = checked_size(path, file_.number<std::int32_t>(12), file_.number<std::int32_t>(16));
    colour_ = start_ > kShortestHeader && file_.number<std::int32_t>(20) == -1 && file_.number<std::int32_t>(24) == 1;
  }

  int count() override { return 1; }
  Picture read(int /*index*/) override { return {read_plain(file_, start_, size_, CV_16U)}; }
  std::string caution() override {
    return colour_ ? "it is from a colour sensor, whose mosaic is read as grey levels" : "";
  }

 private:
  io::InputFile file_;
  std::uint32_t start_ = 0;
  cv::Size size_;
  bool colour_ = false;
};

}  // namespace

std::unique_ptr<FrameFile> open_b16(const io::Path& path, io::Channel /*channel*/) {
  return std::make_unique<B16File>(path);
}

}  // namespace eddyline::camera
