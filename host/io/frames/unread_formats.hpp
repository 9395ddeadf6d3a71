// Formats of frames that are known by their extension, and not read.
#pragma once

#include "io/file.hpp"

namespace eddyline::camera {

/// The format's name and a way to convert it, as the cause of an error. It is empty for any other extension.
std::string on_unread_format(const io::Path& path);

/// Many of these files are TIFF inside, with a preview where the image should be.
bool is_camera_raw(const io::Path& path);
std::string on_camera_raw();

}  // namespace eddyline::camera
