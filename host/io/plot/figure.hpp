// A field as a figure: arrows over a coloured quantity, with axes, a colour bar and a key.
#pragma once

#include <span>

#include "io/plot/backdrop.hpp"

namespace eddyline::plot {

/// Windows are drawn as ellipses if the field has them.
cv::Mat3b draw_figure(const Field& field, const cv::Mat& frame, const Region& region, const Units& units,
                      Background background);
cv::Mat3b draw_figure(const Field& field, const Region& region, const Units& units, const Backdrop& light);

/// A particle's way from one frame to the next, in pixels.
struct Step {
  cv::Point2f from;
  cv::Point2f to;
  float speed;  // px per frame
};

/// Lines in the colour of their speed, over a frame.
cv::Mat3b draw_tracks(std::span<const Step> steps, const cv::Mat& frame, const Region& region, const Units& units);

}  // namespace eddyline::plot
