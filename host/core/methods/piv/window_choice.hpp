// Blends candidate fields by their local risk, so that nobody has to choose a window size.
#pragma once

#include "core/methods/piv/cell_model.hpp"
#include "core/methods/piv/window_fit.hpp"

namespace eddyline {

class WindowChoice {
 public:
  /// The risk is judged under a Gaussian of `sigma` pixels: wider is steadier, narrower follows the flow better.
  /// `smallest` holds the least sigma that each cell may take.
  WindowChoice(Executor& executor, const CellModel& cells, const In& smallest, float sigma);

  /// Starts a new blend with the candidate of the smallest window, on the mean model of `pairs` pairs.
  void start(const In& candidate, const WindowShape& shape, int pairs);
  void offer(const In& candidate, const WindowShape& shape);

  /// kernels::Blended's channels.
  In blend() const { return blend_; }

 private:
  Executor& executor_;
  const CellModel& cells_;
  In smallest_;
  kernels::Taps neighbourhood_;
  Plane terms_;
  Plane local_terms_;
  Plane blend_;
};

}  // namespace eddyline
