// What each preset does.
#pragma once

#include <vector>

#include "eddyline/piv.hpp"
#include "piv/cell_model.hpp"
#include "piv/window_fit.hpp"

namespace eddyline {

struct Recipe {
  struct Pass {
    float slope_gain = 0.5F;           // see kernels::WarpMoments
    std::vector<int> windows;          // the candidates, the smallest first; the last pass needs two or more
    std::vector<float> stiffnesses{};  // further candidates, from PriorFit
  };

  Spline spline = Spline::kQuadratic;
  float sharpening = 0;                     // more resists unpaired particles; less converges from further away
  float risk_sigma = 0;                     // see WindowChoice
  std::vector<WindowShape> coarse_windows;  // one pass at half resolution for each, in its pixels
  std::vector<WindowShape> windows{};
  std::vector<Pass> passes{};
  kernels::ErrorWeights errors{};
};

Recipe recipe_for(Preset preset);

}  // namespace eddyline
