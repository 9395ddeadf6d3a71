// Refuses what the engine cannot work with, before anything is allocated or read.
#pragma once

#include <string_view>

#include "eddyline/piv.hpp"

namespace eddyline {

/// Returns the region of the frame that is to be measured.
Region check_settings(Size frame, const PivSettings& settings);

/// `name` says which image it is in the message.
void check_layout(const ImageView& image, Size frame, std::string_view name);

}  // namespace eddyline
