// Frames from files of every format, for front ends.
#pragma once

#include <memory>
#include <string>
#include <vector>

#include "eddyline/image.hpp"

namespace eddyline::app {

struct OwnedImage {
  std::string name;  // the file, and the place in it where that is not plain
  ImageView view;
  std::shared_ptr<const void> owner;  // of the pixels
};

/// Use it from one thread at a time. Failures are io::FileError.
class FrameSequence {
 public:
  /// Takes files, folders and patterns, as a job does. `channel` is empty, or a word that --channel takes.
  explicit FrameSequence(const std::vector<std::string>& inputs, const std::string& channel = "");
  ~FrameSequence();
  FrameSequence(const FrameSequence&) = delete;
  FrameSequence& operator=(const FrameSequence&) = delete;

  int size() const;
  /// In seconds from the first frame. They are empty unless the frames are one file's, and it tells.
  std::vector<double> times() const;
  /// Throws InvalidArgument unless the frames can follow each other in time. Returns a warning about them, or nothing.
  std::string check_as_series() const;
  OwnedImage read(int index);

 private:
  struct Impl;
  std::unique_ptr<Impl> impl_;
};

/// Non-zero where a mask's file excludes a pixel.
OwnedImage read_mask(const std::string& path);
/// Non-zero inside the polygons, each of which is written as for --polygon.
OwnedImage polygon_mask(const std::vector<std::string>& polygons, Size frame);

}  // namespace eddyline::app
