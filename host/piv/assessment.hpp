// Flags the vectors of a field on cells that the frames do not support, replaces them, and gives all an uncertainty.
#pragma once

#include "piv/cell_model.hpp"
#include "piv/hole_filler.hpp"

namespace eddyline {

class Assessment {
 public:
  /// `overfit` scales the correlation that the method reaches on unrelated frames.
  Assessment(Executor& executor, Size frame, const kernels::ErrorWeights& errors, float overfit = 1);

  /// Fills all channels of `result` for `estimate`, the field that `cells` was last measured for. `blend` says how it
  /// was fitted, in kernels::Blended's channels.
  void run(const Frames& frames, const CellModel& cells, const In& estimate, const In& blend, const Out& result);

 private:
  void flag(const Frames& frames, const CellModel& cells, const In& estimate, const Out& result);

  Executor& executor_;
  kernels::ErrorWeights errors_;
  float overfit_;
  kernels::Taps neighbourhood_;
  Plane coverage_;
  Plane tensor_;
  Plane local_;
  Plane judged_;
  Plane terms_;  // three channels of scratch, and the same blurred
  Plane blurred_;
  Plane texture_;
  Plane frame_texture_;
  HoleFiller filler_;
};

}  // namespace eddyline
