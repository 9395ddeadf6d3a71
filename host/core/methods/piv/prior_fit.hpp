// Fits a field to the cells' quadratic models under a prior on the whole field. Unlike a window, a prior bridges the
// gaps between particles with the curvature that the data show.
#pragma once

#include "core/compute/arena.hpp"

namespace eddyline {

class PriorFit {
 public:
  PriorFit(Executor& executor, Arena& arena, Size cells);

  /// Sets the problem: `model` was measured with the frames warped by `field`.
  void pose(const In& model, const In& field);
  /// The field that minimises the misfit plus `stiffness` times the squared fourth derivatives. It lasts until the next
  /// call.
  In smooth(float stiffness);

  /// The sigma, in px, of the window that spends as many degrees of freedom.
  static float equivalent_sigma(float stiffness);

 private:
  Executor& executor_;
  In field_;
  Out local_tensor_;
  Out model_;
  Out velocity_;
  Out trials_;  // two fields, which the steps write in turn
};

}  // namespace eddyline
