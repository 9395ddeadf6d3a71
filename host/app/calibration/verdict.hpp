// Whether a fitted camera can be trusted.
#pragma once

#include "eddyline/piv.hpp"
#include "io/calibration/calibration.hpp"

namespace eddyline::app {

struct Verdict {
  double rms = 0;  // px, of the marks that were kept
  std::size_t rejected = 0;
  std::string warning{};  // for the camera's file; empty for a good camera
  std::vector<Advice> advice{};
};

/// `doubts` are reasons for a warning that were known before the fit.
Verdict judge(const calibration::Fit& fit, const std::vector<calibration::Observation>& marks, bool surveyed,
              std::vector<std::string> doubts);

}  // namespace eddyline::app
