// Text as pixels, in a font that is built into the program.
#pragma once

#include <opencv2/core.hpp>
#include <string>

namespace eddyline::plot {

/// The coverage, 0 to 255, of one line of ASCII text `height` pixels high.
cv::Mat1b render_text(const std::string& text, int height);

}  // namespace eddyline::plot
