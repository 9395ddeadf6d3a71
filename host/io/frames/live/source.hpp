// Where live frames come from.
#pragma once

#include <chrono>
#include <memory>
#include <opencv2/core.hpp>
#include <optional>
#include <span>
#include <thread>

#include "eddyline/image.hpp"
#include "io/file.hpp"
#include "io/frames/live/raw_format.hpp"

namespace eddyline::live {

/// The longest that a source waits for a frame before it returns without.
inline constexpr std::chrono::milliseconds kPatience{100};

struct LiveFrame {
  cv::Mat pixels{};         // grey, and never changed again; empty if there is no frame yet
  std::int64_t number = 0;  // from 0; it skips the frames that were lost
  double time = 0;          // s
  std::string skipped{};    // why a file was left out, if one was
  std::string warning{};    // what else the user should be told, once
  bool can_wait = false;    // it was there before the measurement began, so it is never dropped for being late
};

class Source {
 public:
  virtual ~Source() = default;
  /// Nothing at the source's end. A failure is an exception.
  virtual std::optional<LiveFrame> next() = 0;
  /// Whether the frames' times are those of their exposures, not of their arrival.
  virtual bool has_camera_clock() const { return false; }
};

/// A frame out of a camera's buffer, where each row is followed by `padding` bytes.
inline cv::Mat copy_of_rows(const io::Path& source, std::span<const std::uint8_t> buffer, cv::Size size, int type,
                            std::size_t padding) {
  const std::size_t row = std::size_t{1} * size.width * CV_ELEM_SIZE(type);
  if (buffer.size() + padding < (row + padding) * size.height)
    throw io::FileError(source, "a frame is shorter than it says");
  cv::Mat pixels(size, type);
  for (int y = 0; y < size.height; ++y) std::copy_n(&buffer[y * (row + padding)], row, pixels.ptr(y));
  return pixels;
}

class Stopwatch {
 public:
  double seconds() const { return std::chrono::duration<double>(std::chrono::steady_clock::now() - start_).count(); }
  /// Waits for that time, but no longer than a source may. Returns whether it has come.
  bool reach(double time) const {
    std::this_thread::sleep_for(
        std::min<std::chrono::duration<double>>(std::chrono::duration<double>(time - seconds()), kPatience));
    return seconds() >= time;
  }

 private:
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

/// `name` is demo, genicam, genicam:ID, webcam, webcam:N, - for standard input, a folder or a video.
std::unique_ptr<Source> open_source(const std::string& name, const RawFormat& raw);

std::unique_ptr<Source> open_demo();
std::unique_ptr<Source> open_folder(const io::Path& folder);
std::unique_ptr<Source> open_standard_input(const RawFormat& raw);

/// The frames of a double-pulse camera, numbered so that first exposures are even. They are told by the shorter
/// interval that follows them. If the intervals are alike, the source's numbers stand.
std::unique_ptr<Source> align_pulses(std::unique_ptr<Source> source);

/// What the modules export. Each takes the source's name.
using OpenSource = Source*(const std::string& name);

}  // namespace eddyline::live
