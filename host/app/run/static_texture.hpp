// The static background of a run, from its own frames.
#pragma once

#include <opencv2/core.hpp>
#include <vector>

#include "eddyline/field.hpp"

namespace eddyline::app {

/// The fine structure of the frames' median, which is what would pull vectors to zero. It is zero where `probe`, a
/// field of the run, has measured fluid at rest, for there the median holds the particles themselves.
cv::Mat1f static_texture(const std::vector<cv::Mat>& frames, const Field& probe);

}  // namespace eddyline::app
