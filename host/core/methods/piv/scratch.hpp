// Channels on the cells that the stages of a method take in turn. A stage finds anything in them, and what it leaves
// there lasts only until the next stage. Sharing them saves memory, and keeps them in cache.
#pragma once

#include "core/compute/plane.hpp"

namespace eddyline {

inline constexpr int kScratchChannels = 24;

inline Plane make_scratch(Executor& executor, Size cells) { return {executor, cells, kScratchChannels}; }

}  // namespace eddyline
