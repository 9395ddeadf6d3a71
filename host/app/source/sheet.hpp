// Where a stereo run's light sheet lies.
#pragma once

#include "app/source/source.hpp"

namespace eddyline::app {

/// From the particles: with --self-calibrate from many pairs, and else from one, as a check. Throws if the cameras are
/// swapped. Frames that show no sheet give an error if it is `required`, and else a warning.
std::optional<SheetFit> fit_sheet(Source& source, bool required, const Compute& compute, Observer& observer);

/// A line each for its position, and its thickness and the disparity: a label and its text.
std::vector<std::pair<std::string, std::string>> describe_sheet(const SheetFit& fit);

io::FileError swapped_cameras(const SourceSettings& source);

}  // namespace eddyline::app
