// Video and webcams, through OpenCV and FFmpeg. It is a module, for their libraries would slow down every start of the
// program.
#include <cstdlib>
#include <opencv2/core/utils/logger.hpp>
#include <opencv2/imgproc.hpp>
#include <opencv2/videoio.hpp>

#include "io/frames/frame_file.hpp"
#include "io/frames/live/source.hpp"

namespace eddyline::camera {
namespace {

cv::Mat grey_of(const cv::Mat& colour) {
  cv::Mat grey;
  cv::cvtColor(colour, grey, cv::COLOR_BGR2GRAY);
  return grey;
}

/// A container's own count is an estimate.
bool ends_early(const cv::VideoCapture& video, std::int64_t frames) {
  return frames == 0 || static_cast<double>(frames) + 2 < 0.98 * video.get(cv::CAP_PROP_FRAME_COUNT);
}

void open_file(cv::VideoCapture& video, const io::Path& path) {
  // An absolute path cannot be taken for a URL.
  if (!video.open(std::filesystem::absolute(path).string(), cv::CAP_FFMPEG))
    throw io::FileError(path, "the video is damaged or of an unsupported kind");
}

void silence_libraries() {
  // The first call comes before any other thread starts, and later ones change nothing.
  setenv("OPENCV_FFMPEG_LOGLEVEL", "-8", 0);  // NOLINT(concurrency-mt-unsafe)
  cv::utils::logging::setLogLevel(cv::utils::logging::LOG_LEVEL_SILENT);
}

/// It never seeks, which many codecs do only roughly: to go back, it starts again.
class VideoFile final : public FrameFile {
 public:
  explicit VideoFile(io::Path path) : path_(std::move(path)) { rewind(); }

  /// One more frame stands for any that are missing.
  int count() override {
    while (video_.grab()) ++grabbed_;
    return ends_early(video_, grabbed_) ? grabbed_ + 1 : grabbed_;
  }

  cv::Mat read(int index) override {
    if (index < grabbed_) rewind();
    while (grabbed_ <= index && video_.grab()) ++grabbed_;
    cv::Mat colour;
    if (grabbed_ <= index || !video_.retrieve(colour)) throw io::FileError(path_, "the video is truncated or damaged");
    return grey_of(colour);
  }

 private:
  void rewind() {
    grabbed_ = 0;
    open_file(video_, path_);
  }

  io::Path path_;
  cv::VideoCapture video_;
  int grabbed_ = 0;
};

/// A webcam, or a video played at its own rate.
class Capture final : public live::Source {
 public:
  explicit Capture(const std::string& name) : name_(name), webcam_(name == "webcam" || name.starts_with("webcam:")) {
    if (!webcam_) {
      open_file(video_, name);
      return;
    }
    const std::string number = name == "webcam" ? "0" : name.substr(name.find(':') + 1);
    if (number.empty() || number.size() > 3 || number.find_first_not_of("0123456789") != std::string::npos)
      throw InvalidArgument(name + ": a webcam is given by its number, as webcam:0");
    if (!video_.open(std::stoi(number), cv::CAP_V4L2))
      throw io::FileError(name, "there is no such camera, or it is in use");
  }

  std::optional<live::LiveFrame> next() override {
    const double rate = video_.get(cv::CAP_PROP_FPS);
    const double due = !webcam_ && rate > 0 ? static_cast<double>(number_) / rate : 0;
    if (!clock_.reach(due)) return live::LiveFrame{};
    cv::Mat colour;
    if (video_.read(colour)) return live::LiveFrame{grey_of(colour), number_++, webcam_ ? clock_.seconds() : due};
    if (webcam_) throw io::FileError(name_, "the camera has stopped");
    if (ends_early(video_, number_)) throw io::FileError(name_, "the video is truncated or damaged");
    return std::nullopt;
  }

 private:
  std::string name_;
  bool webcam_;
  cv::VideoCapture video_;
  live::Stopwatch clock_;
  std::int64_t number_ = 0;
};

}  // namespace
}  // namespace eddyline::camera

extern "C" EDDYLINE_API eddyline::camera::FrameFile* eddyline_open_video(const eddyline::io::Path& path) {
  eddyline::camera::silence_libraries();
  return new eddyline::camera::VideoFile(path);
}

extern "C" EDDYLINE_API eddyline::live::Source* eddyline_open_capture(const std::string& name) {
  eddyline::camera::silence_libraries();
  return new eddyline::camera::Capture(name);
}
