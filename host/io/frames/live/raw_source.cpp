// Frames without a header on standard input.
#include <fcntl.h>
#include <fmt/core.h>
#include <poll.h>
#include <unistd.h>

#include "io/frames/live/frame_pool.hpp"
#include "io/frames/live/source.hpp"

namespace eddyline::live {
namespace {

/// Makes a pipe hold a frame, or as much of one as the system allows, so that the writer and the reader take fewer
/// turns. In a still larger pipe, frames would only grow old unseen.
void enlarge_pipe(int pipe, int frame_bytes) {
  const int present = fcntl(pipe, F_GETPIPE_SZ);
  if (present < 0) return;  // it is no pipe
  int bytes = frame_bytes;
  while (bytes > present && fcntl(pipe, F_SETPIPE_SZ, bytes) < 0) bytes /= 2;
}

class RawSource final : public Source {
 public:
  explicit RawSource(const RawFormat& raw)
      : pool_({raw.size.width, raw.size.height}, raw.sixteen_bits ? CV_16U : CV_8U),
        length_(std::size_t{raw.sixteen_bits ? 2U : 1U} * raw.size.width * raw.size.height) {
    enlarge_pipe(STDIN_FILENO, static_cast<int>(length_));
  }

  std::optional<LiveFrame> next() override {
    if (pixels_.empty()) pixels_ = pool_.take();
    pollfd input{STDIN_FILENO, POLLIN, 0};
    if (poll(&input, 1, static_cast<int>(kPatience.count())) <= 0) return LiveFrame{};
    const ssize_t got = read(STDIN_FILENO, pixels_.data + filled_, length_ - filled_);
    if (got < 0) throw io::FileError("standard input", std::generic_category().message(errno));
    if (got == 0 && filled_ == 0) return std::nullopt;
    if (got == 0) {
      throw io::FileError(
          "standard input",
          fmt::format("it ends {} bytes into a frame of {}; check --width, --height and --bits", filled_, length_));
    }
    filled_ = (filled_ + got) % length_;
    if (filled_ > 0) return LiveFrame{};
    return LiveFrame{.pixels = std::exchange(pixels_, cv::Mat()),
                     .number = number_++,
                     .time = clock_.seconds(),
                     .can_wait = is_file_};
  }

 private:
  FramePool pool_;
  std::size_t length_;  // of a frame, in bytes
  cv::Mat pixels_;      // the frame that is being read
  std::size_t filled_ = 0;
  std::int64_t number_ = 0;
  Stopwatch clock_;
  bool is_file_ = lseek(STDIN_FILENO, 0, SEEK_CUR) >= 0;
};

}  // namespace

std::unique_ptr<Source> open_standard_input(const RawFormat& raw) {
  if (raw.size.width == 0 || raw.size.height == 0) throw InvalidArgument("raw frames need --width and --height");
  if (std::int64_t{raw.size.width} * raw.size.height > kMaxFramePixels) throw io::too_large("standard input");
  return std::make_unique<RawSource>(raw);
}

}  // namespace eddyline::live
