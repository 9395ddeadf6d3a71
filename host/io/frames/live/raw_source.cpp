// Frames without a header on standard input.
#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include "io/frames/live/source.hpp"

namespace eddyline::live {
namespace {

class RawSource final : public Source {
 public:
  explicit RawSource(const RawFormat& raw)
      : pixels_(raw.size.height, raw.size.width, raw.sixteen_bits ? CV_16U : CV_8U) {}

  std::optional<LiveFrame> next() override {
    const std::size_t length = pixels_.total() * pixels_.elemSize();
    pollfd input{STDIN_FILENO, POLLIN, 0};
    if (poll(&input, 1, static_cast<int>(kPatience.count())) <= 0) return LiveFrame{};
    const ssize_t got = read(STDIN_FILENO, pixels_.data + filled_, length - filled_);
    if (got < 0) throw io::FileError("standard input", std::generic_category().message(errno));
    if (got == 0 && filled_ == 0) return std::nullopt;
    if (got == 0) {
      throw io::FileError(
          "standard input",
          fmt::format("it ends {} bytes into a frame of {}; check --width, --height and --bits", filled_, length));
    }
    filled_ = (filled_ + got) % length;
    return filled_ > 0 ? LiveFrame{} : LiveFrame{pixels_.clone(), number_++, clock_.seconds()};
  }

 private:
  cv::Mat pixels_;
  std::size_t filled_ = 0;
  std::int64_t number_ = 0;
  Stopwatch clock_;
};

}  // namespace

std::unique_ptr<Source> open_standard_input(const RawFormat& raw) {
  if (raw.size.width == 0 || raw.size.height == 0) throw InvalidArgument("raw frames need --width and --height");
  if (std::int64_t{raw.size.width} * raw.size.height > kMaxFramePixels) throw io::too_large("standard input");
  return std::make_unique<RawSource>(raw);
}

}  // namespace eddyline::live
