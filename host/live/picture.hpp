// A snapshot as the page takes it: four bytes of length, a JSON heading, u, v and the vorticity as floats, the flags,
// and the frame in 8 bits. Large frames and grids are thinned.
#pragma once

#include "io/units.hpp"
#include "live/board.hpp"

namespace eddyline::live {

std::string encode(const Snapshot& snapshot, io::Units units);

}  // namespace eddyline::live
