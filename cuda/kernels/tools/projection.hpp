// Joseph's parallel projector, and its exact adjoint. A ray is sampled once in each row or each column, whichever it
// crosses more steeply, and interpolated linearly along that.
#pragma once

#include "kernels/common/math.hpp"

namespace eddyline::kernels {

/// Adds some steps of every ray, for one angle. Within a line, the ray of bin k lies at origin + k pitch + step drift.
struct Project {
  static constexpr int kSteps = 16;  // the last ones may lie in the margin
  enum Channel { kOrigin, kPitch, kDrift, kByColumns, kChannels };
  Out projections;
  In image;
  In rays;  // a row for each angle
  int first = 0;
  EDDYLINE_KERNEL("project", projections, image, rays);

  EDDYLINE_HD void operator()(int bin, int angle) const {
    const auto stride = static_cast<int>(image.stride);
    const int along = rays(0, angle, kByColumns) > 0 ? stride : 1;
    const int across = stride + 1 - along;
    const float start = rays(0, angle, kOrigin) + static_cast<float>(bin) * rays(0, angle, kPitch);
    float sum = 0;
    EDDYLINE_UNROLL
    for (int k = 0; k < kSteps; ++k) {
      const float at =
          clamp(start + static_cast<float>(first + k) * rays(0, angle, kDrift), -1.0F, static_cast<float>(image.width));
      const int below = static_cast<int>(at + 1) - 1;
      const int index = (first + k) * across + below * along;
      sum += image.data[index] + (at - static_cast<float>(below)) * (image.data[index + along] - image.data[index]);
    }
    projections(bin, angle) = indicator(first > 0) * projections(bin, angle) + std::fabs(rays(0, angle, kPitch)) * sum;
  }
};

/// Adds one angle's projection. A pixel lies at bin origin + direction . (x, y).
struct BackProject {
  Out image;
  In projection;
  float origin = 0;
  Vec2 direction;
  float keep = 1;
  EDDYLINE_KERNEL("back-project", image, projection);

  EDDYLINE_HD void operator()(int x, int y) const {
    const float pitch = 1 / greater(std::fabs(direction.x), std::fabs(direction.y));
    const float at = clamp(origin + dot(direction, Vec2{static_cast<float>(x), static_cast<float>(y)}), -1.0F,
                           static_cast<float>(projection.width));
    const int below = static_cast<int>(at + 1) - 1;
    const float share = at - static_cast<float>(below);
    image(x, y) = keep * image(x, y) + pitch * (greater(1 - pitch * share, 0.0F) * projection.data[below] +
                                                greater(1 - pitch * (1 - share), 0.0F) * projection.data[below + 1]);
  }
};

}  // namespace eddyline::kernels
