// Files that hold one frame or many, read frame by frame.
#pragma once

#include <memory>
#include <opencv2/core.hpp>

#include "io/file.hpp"

namespace eddyline::camera {

/// Every failure is an io::FileError. Use one from one thread at a time.
class FrameFile {
 public:
  virtual ~FrameFile() = default;
  /// At least 1. It counts what the file announces: a frame past a truncated file's end fails when it is read.
  virtual int count() = 0;
  /// One grey channel of 8 bits, 16 bits or floats.
  virtual cv::Mat read(int index) = 0;
};

/// By the file's extension. One that is not known is tried as an image.
std::unique_ptr<FrameFile> open_frames(const io::Path& path);

/// Whether a folder's file of this name holds frames.
bool holds_frames(const io::Path& path);
bool is_video(const io::Path& path);

std::unique_ptr<FrameFile> open_b16(const io::Path& path);
std::unique_ptr<FrameFile> open_cine(const io::Path& path);
std::unique_ptr<FrameFile> open_im7(const io::Path& path);
/// Takes the .mraw file or its header.
std::unique_ptr<FrameFile> open_mraw(const io::Path& path);
std::unique_ptr<FrameFile> open_tiff(const io::Path& path);

/// What the video module exports.
using OpenVideo = FrameFile*(const io::Path& path);

}  // namespace eddyline::camera
