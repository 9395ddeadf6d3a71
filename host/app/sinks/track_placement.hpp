// Particles are fitted in the camera's own frame, where their images are round. This moves them onto the sheet.
#pragma once

#include <cmath>
#include <opencv2/core.hpp>

#include "core/base/projector.hpp"
#include "core/base/units.hpp"
#include "eddyline/sequence.hpp"

namespace eddyline::app {

class TrackPlacement {
 public:
  TrackPlacement(const Camera& camera, const Units& units) : projector_(camera), sheet_(camera.sheet), units_(units) {}

  /// Into the pixels of the dewarped frame; returns false if the point lies outside that. Its neighbours in time,
  /// p - u + a / 2 and p + u + a / 2, are moved too, for perspective bends a straight path and changes its pace.
  bool place(TrackPoint& point, bool starts_track) const {
    const cv::Point2d p(point.x, point.y);
    const cv::Point2d u(point.u, point.v);
    const bool at_end = std::isnan(point.acceleration_x);
    const cv::Point2d a = at_end ? cv::Point2d() : cv::Point2d(point.acceleration_x, point.acceleration_y);
    const cv::Point2d here = placed(p);
    const cv::Point2d ahead = placed(p + u + a / 2) - here;
    const cv::Point2d behind = here - placed(p - u + a / 2);
    const cv::Point2d across = placed(p + cv::Point2d(1, 0)) - here;
    const cv::Point2d down = placed(p + cv::Point2d(0, 1)) - here;
    const cv::Rect2d frame(-0.5, -0.5, units_.frame.width, units_.frame.height);
    if (!frame.contains(here) || std::isnan(ahead.x + behind.x + across.x + down.x)) return false;

    const auto set = [](float& x, float& y, cv::Point2f value) { std::tie(x, y) = std::pair(value.x, value.y); };
    set(point.x, point.y, here);
    set(point.u, point.v, !at_end ? (ahead + behind) / 2 : starts_track ? ahead : behind);
    if (!at_end) set(point.acceleration_x, point.acceleration_y, ahead - behind);
    set(point.sigma_u, point.sigma_v,
        cv::Point2d(std::hypot(across.x * point.sigma_u, down.x * point.sigma_v),
                    std::hypot(across.y * point.sigma_u, down.y * point.sigma_v)));
    const auto stretch = static_cast<float>(std::sqrt(std::fabs(across.cross(down))));
    point.sigma_acceleration *= stretch;
    point.diameter *= stretch;
    return true;
  }

 private:
  /// NaN above the horizon.
  cv::Point2d placed(cv::Point2d pixel) const {
    const auto [x, y] = projector_.locate(sheet_, {pixel.x, pixel.y}).value_or(Point2{NAN, NAN});
    return {units_.pixel_x(x), units_.pixel_y(y)};
  }

  CameraProjector projector_;
  Sheet sheet_;
  Units units_;
};

}  // namespace eddyline::app
