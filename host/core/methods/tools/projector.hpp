// The parallel projections of a square image, and their adjoint.
#pragma once

#include <numbers>

#include "core/compute/plane.hpp"
#include "kernels/tools/catalogue.hpp"

namespace eddyline::tools {

class Projector {
 public:
  Projector(Executor& executor, int side, const std::vector<double>& degrees)
      : executor_(executor), rays_(executor, {1, static_cast<int>(degrees.size())}, kernels::Project::kChannels) {
    const double centre = (side - 1) / 2.0;
    std::vector<std::array<double, kernels::Project::kChannels>> rays;
    for (const double angle : degrees) {
      const double x = std::cos(angle * std::numbers::pi / 180);
      const double y = -std::sin(angle * std::numbers::pi / 180);
      const double origin = centre * (1 - x - y);
      const bool by_columns = std::fabs(y) > std::fabs(x);
      const double along = by_columns ? y : x;
      rays.push_back({-origin / along, 1 / along, -(by_columns ? x : y) / along, by_columns ? 1.0 : 0.0});
      axes_.push_back({{}, {}, static_cast<float>(origin), {static_cast<float>(x), static_cast<float>(y)}});
    }
    axes_.front().keep = 0;
    for (int c = 0; c < rays_.channels; ++c) rays_.assign([&](int /*x*/, int angle) { return rays[angle][c]; }, c);
  }

  void forward(const Out& projections, const In& image) const {
    for (int first = 0; first < image.width; first += kernels::Project::kSteps)
      executor_.launch(kernels::Project{projections, image, rays_, first});
  }

  void adjoint(const Out& image, const In& projections) const {
    for (int angle = 0; angle < projections.height; ++angle) {
      kernels::BackProject one = axes_[angle];
      one.image = image;
      one.projection = {projections.row(angle), projections.width, 1};
      executor_.launch(one);
    }
  }

 private:
  Executor& executor_;
  Plane rays_;
  std::vector<kernels::BackProject> axes_;
};

}  // namespace eddyline::tools
