// From a list of image files, a folder or a pattern, to pairs of frames.
#pragma once

#include <cstdint>
#include <utility>
#include <vector>

#include "io/file.hpp"

namespace eddyline::io {

enum class Pairing : std::uint8_t {
  kByName,       // x_a with x_b, xA with xB, x_1 with x_2
  kPairs,        // 1-2, 3-4
  kConsecutive,  // 1-2, 2-3
};

using FilePair = std::pair<Path, Path>;

/// A folder or a pattern gives its images in natural order (2 before 10), without hidden files. Files stay as given.
std::vector<Path> list_frames(const std::vector<Path>& inputs);

/// Throws InvalidArgument if any frame would be left without a partner.
std::vector<FilePair> pair_frames(const std::vector<Path>& frames, Pairing pairing);

}  // namespace eddyline::io
