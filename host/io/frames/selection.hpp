// Which frames of the input make pairs.
#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <vector>

namespace eddyline::io {

enum class Pairing : std::uint8_t {
  kAuto,
  kByName,       // x_a with x_b, xA with xB, x_1 with x_2
  kPairs,        // 1-2, 3-4
  kConsecutive,  // 1-2, 2-3
  kStacked,      // the upper half of each frame with its lower half
};

/// In the order of Pairing.
inline const std::vector<std::string> kPairingNames{"auto", "names", "pairs", "consecutive", "stacked"};

struct Selection {
  Pairing pairing = Pairing::kAuto;
  int step = 1;   // from a consecutive pair's first frame to its second
  int first = 1;  // of the pairs, counted from 1
  std::optional<int> last;
  int every = 1;
};

}  // namespace eddyline::io
