// Objects that are no spots, such as the shadows of bubbles and drops, found by their outlines.
#pragma once

#include <vector>

#include "core/compute/frame_input.hpp"
#include "kernels/particles/catalogue.hpp"

namespace eddyline {

struct Outline {
  /// The centroid of the filled outline. Four times its size is the diameter of a disc of that area.
  kernels::Detection object;
  float reach;    // px: half its width or its height, whichever is more
  bool is_spot;   // it is neither hollow nor flat, as far as its size lets one tell
  bool is_whole;  // it touches no mask and no edge of the frame
};

/// All that differs from the background, on the side on which the frame does most, by a third of the greatest
/// difference. `frame` is the region of `input`, in host memory.
std::vector<Outline> find_outlines(const ImageView& frame, const FrameInput& input);

}  // namespace eddyline
