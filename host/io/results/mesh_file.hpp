// Meshes out, and calibrated views in.
#pragma once

#include "eddyline/tools.hpp"
#include "io/frames/image_file.hpp"

namespace eddyline::io {

/// Binary PLY or STL, by the file's extension.
void write_mesh(OutputFile& file, const Surface& mesh);

struct CameraFile {
  std::vector<Image> images;
  std::vector<CameraView> views;  // of those
};

/// As docs/tools.md describes it.
CameraFile read_cameras(const Path& path);

}  // namespace eddyline::io
