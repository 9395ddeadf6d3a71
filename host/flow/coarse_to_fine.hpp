// The warping frame that all methods of dense flow share.
#pragma once

#include "flow/pyramid.hpp"
#include "flow/solver.hpp"

namespace eddyline {

class CoarseToFine {
 public:
  CoarseToFine(Executor& executor, Size frame, const FlowSettings& settings);

  Convergence run(const kernels::Pixels& a, const kernels::Pixels& b);
  /// kernels::Result's channels up to the correlation, at the first frame.
  In result() const { return result_; }

 private:
  /// Leaves the flow from frame `from`, 0 or 1, to the other one in flow_.
  void descend(int from);
  void solve_level();
  void filter(bool weighted);
  void judge();

  Executor& executor_;
  FlowSettings settings_;
  Pyramid pyramid_;
  Evidence evidence_;
  std::unique_ptr<FlowSolver> solver_;
  Plane flow_;
  Plane spare_;
  Plane reliability_;
  Plane moments_;
  Plane result_;
  Convergence progress_;
};

}  // namespace eddyline
