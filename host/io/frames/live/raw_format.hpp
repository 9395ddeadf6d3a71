// Frames without a header.
#pragma once

#include "eddyline/image.hpp"

namespace eddyline::live {

struct RawFormat {
  Size size;
  bool sixteen_bits = false;
};

}  // namespace eddyline::live
