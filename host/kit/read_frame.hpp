// Frames for a benchmark, without the many libraries of the layer io.
#pragma once

#include "app/frames.hpp"

namespace eddyline::kit {

/// The first image of a PNG, JPEG, BMP or PGM file, or of a TIFF in strips. Grey levels keep their 8 or 16 bits.
app::OwnedImage read_frame(const std::string& path);

}  // namespace eddyline::kit
