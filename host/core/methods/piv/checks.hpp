// Refuses what the engine cannot work with, before anything is allocated or read.
#pragma once

#include "eddyline/piv.hpp"

namespace eddyline {

/// Returns the region of the frame that is to be measured.
Region check_settings(Size frame, const PivSettings& settings);

/// Those of the variational method, with the radius and the fixed windows from either of their two places.
VariationalSettings variational_settings(const PivSettings& settings);

}  // namespace eddyline
