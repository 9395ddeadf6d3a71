// What the names of files say about them: their channel, camera, position or recording, and the frames' numbers.
#pragma once

#include "io/frames/sequence.hpp"

namespace eddyline::io {

/// Keeps one channel of files such as t001_ch00 and t001_ch01, and returns whether the names have channels. Throws
/// InvalidArgument if they do and `channel` names none of them.
bool choose_named_channel(std::vector<Path>& files, Channel channel);

/// Throws InvalidArgument if the pairs mix cameras, positions or slices, or lead from one recording to another.
/// Returns a warning where the names leave that in doubt, and else nothing.
std::string require_one_series(const Sequence& sequence);

}  // namespace eddyline::io
