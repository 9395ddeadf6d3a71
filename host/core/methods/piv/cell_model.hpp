// A field on the cells of the full resolution, and the evidence for changing it.
#pragma once

#include "core/methods/prepare/coherence_filter.hpp"

namespace eddyline {

enum class Spline : std::uint8_t { kQuadratic, kQuintic };

/// The cells of a frame: those whose centres lie inside it.
inline Size cells_of(Size frame) { return {(frame.width + 1) / kernels::kCell, (frame.height + 1) / kernels::kCell}; }

class CellModel {
 public:
  CellModel(Executor& executor, Arena& arena, Lifetime life, Size cells, Spline spline);

  /// Gives the robust weights the tolerance that they have before any misfit is known.
  void reset_tolerance();
  /// Warps the frames by field(), through the filter if there is one, and reduces their mismatch to model().
  void measure(Frames& frames, const CoherenceFilter* filter, float slope_gain);
  /// Moves field() to `estimate`, and sets the robust weights' tolerance from the misfit expected there.
  void advance(const In& estimate);

  Size size() const { return size_of(field_); }
  Out field() const { return field_; }
  Out model() const { return model_; }

 private:
  Executor& executor_;
  Spline spline_;
  Out field_;
  Out model_;
  Plane tolerance_;
};

}  // namespace eddyline
