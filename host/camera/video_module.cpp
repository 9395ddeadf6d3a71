// Video, through OpenCV and FFmpeg. It is a module, for their libraries would slow down every start of the program.
#include <cstdlib>
#include <opencv2/core/utils/logger.hpp>
#include <opencv2/imgproc.hpp>
#include <opencv2/videoio.hpp>

#include "camera/frame_file.hpp"

namespace eddyline::camera {
namespace {

/// It never seeks, which many codecs do only roughly: to go back, it starts again.
class VideoFile final : public FrameFile {
 public:
  explicit VideoFile(io::Path path) : path_(std::move(path)) { rewind(); }

  /// A container's own count is an estimate. Where it is clearly higher, one more frame stands for what is missing.
  int count() override {
    const double stated = video_.get(cv::CAP_PROP_FRAME_COUNT);
    while (video_.grab()) ++grabbed_;
    return grabbed_ == 0 || grabbed_ + 2 < 0.98 * stated ? grabbed_ + 1 : grabbed_;
  }

  cv::Mat read(int index) override {
    if (index < grabbed_) rewind();
    while (grabbed_ <= index && video_.grab()) ++grabbed_;
    cv::Mat colour;
    if (grabbed_ <= index || !video_.retrieve(colour)) throw io::FileError(path_, "the video is truncated or damaged");
    cv::Mat grey;
    cv::cvtColor(colour, grey, cv::COLOR_BGR2GRAY);
    return grey;
  }

 private:
  void rewind() {
    grabbed_ = 0;
    // An absolute path cannot be taken for a URL.
    if (!video_.open(std::filesystem::absolute(path_).string(), cv::CAP_FFMPEG)) {
      throw io::FileError(path_, "the video is damaged or of an unsupported kind");
    }
  }

  io::Path path_;
  cv::VideoCapture video_;
  int grabbed_ = 0;
};

}  // namespace
}  // namespace eddyline::camera

extern "C" EDDYLINE_API eddyline::camera::FrameFile* eddyline_open_video(const eddyline::io::Path& path) {
  // The first call comes before any other thread starts, and later ones change nothing.
  setenv("OPENCV_FFMPEG_LOGLEVEL", "-8", 0);  // NOLINT(concurrency-mt-unsafe)
  cv::utils::logging::setLogLevel(cv::utils::logging::LOG_LEVEL_SILENT);
  return new eddyline::camera::VideoFile(path);
}
