// Wins back the regions in which the first search failed: by growing the good ones into them, and by searching again
// with windows as large as the signal needs.
#pragma once

#include "core/methods/piv/refinement.hpp"

namespace eddyline {

class Recovery {
 public:
  Recovery(Executor& executor, Refinement& refinement);

  /// Starts from the refinement's fine field, and leaves it an estimate, and vetoes for the next flags.
  void run(Frames& frames);

 private:
  void search_again(Frames& frames);
  void search_near_rest(Frames& frames);
  void grow(Frames& frames);
  void spread_weak_matches(Frames& frames);
  void veto_rivalled(Frames& frames);
  void try_coarse_field(Frames& frames);
  void adopt(const Frames& frames);

  Executor& executor_;
  Refinement& refinement_;
  kernels::Taps neighbourhood_;
  Plane coverage_;
  Plane grown_;     // kernels::Grown's channels
  Plane fallback_;  // the field where no reliable cells are
  Plane gained_;
  Plane measured_;  // see kernels::MeasuredCorrelation
  Plane typical_;
  Plane gain_;
  Plane loop_;
};

}  // namespace eddyline
