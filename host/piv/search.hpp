// Finds large displacements, to about a pixel, by correlation on the frames' pyramid.
#pragma once

#include <vector>

#include "piv/correlation_pass.hpp"
#include "piv/frames.hpp"

namespace eddyline {

class Search {
 public:
  Search(Executor& executor, Size frame, int max_displacement);

  int pyramid_levels() const { return steps_.front().level + 1; }

  /// Writes the displacement, in pixels of half the resolution, at the nodes `grid`.
  void run(Frames& frames, const Out& field, const Grid& grid);

 private:
  struct Step {
    int level;
    int reach;
    CorrelationPass pass;
    Plane offsets;
    Plane found;
  };

  Executor& executor_;
  Plane room_;
  std::vector<Step> steps_;  // coarse to fine
};

}  // namespace eddyline
