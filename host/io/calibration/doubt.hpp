// How well marks determine the displacements that a camera measures.
#pragma once

#include "io/calibration/candidates.hpp"

namespace eddyline::calibration {

/// Errors of a displacement on the sheet, as shares of it, that three trials in four stay within.
struct Doubt {
  double typical;      // the median in a disc about the marks' middle, which also reaches off a line of marks
  double among_marks;  // what nine marks in ten stay within
  double in_frame;     // the largest in the frame
};

/// A parametric bootstrap: `model` is fitted again to marks that were moved by noise of `scatter` pixels rms, and each
/// time compared with `camera` on its sheet. With a richer model than the camera's, it also shows what that one omits.
Doubt doubt_of(const Camera& camera, const Candidate& model, const Observations& marks, double scatter);

}  // namespace eddyline::calibration
