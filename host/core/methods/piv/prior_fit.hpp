// Fits a field to the cells' quadratic models under a prior on the whole field. Unlike a window, a prior bridges the
// gaps between particles with the curvature that the data show.
#pragma once

#include "core/compute/plane.hpp"

namespace eddyline {

class PriorFit {
 public:
  /// It works in `scratch`, from `pose` until the last call of `smooth`.
  PriorFit(Executor& executor, const Out& scratch);

  /// Sets the problem: `model` was measured with the frames warped by `field`.
  void pose(const In& model, const In& field);
  /// The field of least misfit plus `stiffness` times its squared fourth derivatives. Answers last until the next call.
  In smooth(float stiffness);
  /// Writes the nearest field to `target` with hardly any divergence where `model` shows a match.
  void remove_divergence(const Out& out, const In& target, const In& model);

  /// The sigma, in pixels, of the round window that has as many degrees of freedom as `smooth`.
  static float equivalent_sigma(float stiffness);

 private:
  Executor& executor_;
  In field_;
  Out model_;
  Out velocity_;
  Out trials_;  // two fields, which the steps write in turn
};

}  // namespace eddyline
