// Cameras in files: our own, and those that programs built on OpenCV write.
#pragma once

#include "eddyline/camera.hpp"
#include "io/frames/image_file.hpp"

namespace eddyline::io {

/// `frame` serves a file that states no size. One without a pose is refused.
Camera read_camera(const Path& path, std::optional<Size> frame = {});

/// A pinhole's inner parameters, for frames of this size.
Pinhole read_lens(const Path& path, Size frame);

/// What every use of this camera or lens must tell its user, with the file's name; empty for a good one.
std::string camera_warning(const Path& path);

/// Throws FileError, naming both files, unless the camera was calibrated for frames of this size.
void require_frame_of(const Camera& camera, const Path& path, const Image& frame);

/// In metres.
std::string equation_of(const Sheet& sheet);

}  // namespace eddyline::io
