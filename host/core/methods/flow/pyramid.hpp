// A pair of frames at unit variance, presmoothed, at a series of resolutions.
#pragma once

#include <vector>

#include "core/numerics/solvers/iteration.hpp"

namespace eddyline {

class Pyramid {
 public:
  Pyramid(Executor& executor, Size frame, double factor, double presmoothing);

  void build(const kernels::Pixels& a, const kernels::Pixels& b);

  int levels() const { return static_cast<int>(levels_.size()); }
  /// Frames a and b, with kExcluded where they are masked. Level 0 is the finest.
  In level(int index) const { return levels_[index]; }

  /// Brings a flow from one level to the next finer one.
  void refine(const Out& fine, const In& coarse) const;

 private:
  void standardise();

  Executor& executor_;
  float factor_;
  float presmoothing_;
  std::vector<Plane> levels_;
  Plane weighted_;
  Plane blurred_;
  Reducer sums_;
};

}  // namespace eddyline
