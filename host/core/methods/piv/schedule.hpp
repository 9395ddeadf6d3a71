// What each preset does.
#pragma once

#include <optional>
#include <vector>

#include "core/methods/piv/cell_model.hpp"
#include "core/methods/piv/window_fit.hpp"
#include "eddyline/piv.hpp"
#include "kernels/piv/catalogue.hpp"

namespace eddyline {

struct Schedule {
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
  std::vector<Pass> opening{};  // every pair takes these
  float most_lost = 0;  // share of the cells: gaps and thin layers lose this many, and more calls for a second look
  // Whether a small lost patch calls for one too. An opening of one pass leaves every sharp edge of the flow that wide.
  bool small_patches = true;
  Pass step{};                  // each round of the recovery takes this one
  int growth_rounds = 0;        // at most
  std::vector<Pass> careful{};  // after the recovery; each has round windows, up to the widest that a weak signal needs
  std::vector<Pass> closing{};  // every pair again, on the field that those have settled
  bool fits_particles = false;  // after those
  float opening_overfit = 1;    // see kernels::Chance
  kernels::ErrorWeights errors{};
  std::optional<kernels::ErrorWeights>
      careful_errors{};  // if the careful passes come last, and differ from the opening

  float smallest_window() const;
};

Schedule schedule_for(Preset preset);

}  // namespace eddyline
