// A field as a figure: arrows over a coloured quantity, with axes, a colour bar and a key.
#pragma once

#include "io/plot/backdrop.hpp"

namespace eddyline::plot {

/// Windows are drawn as ellipses if the field has them.
cv::Mat3b draw_figure(const Field& field, const cv::Mat& frame, const Region& region, const Units& units,
                      Background background);
cv::Mat3b draw_figure(const Field& field, const Region& region, const Units& units, const Backdrop& light);

}  // namespace eddyline::plot
