// Finds large displacements, to about a pixel, by correlation on the frames' pyramid.
#pragma once

#include <array>
#include <optional>
#include <vector>

#include "core/methods/piv/correlation_pass.hpp"
#include "core/methods/piv/frames.hpp"
#include "kernels/piv/catalogue.hpp"

namespace eddyline {

class Search {
 public:
  Search(Executor& executor, Arena& arena, Size frame, int max_displacement);

  int pyramid_levels() const { return steps_.front().level + 1; }

  enum class Windows : std::uint8_t { kFixed, kGrowing };

  /// Writes the displacement to `field`, which lies on the cells of half the resolution and is in its pixels. With
  /// `tiles`, it searches in the marked ones only.
  void run(Frames& frames, const Out& field, Windows windows = Windows::kFixed, const In& tiles = {});
  /// Deforms the frames by such a field, and adds what small, growing windows find near it.
  void correct(Frames& frames, const Out& field, const In& tiles);
  /// Deforms the frames by such a field, and writes 1 at each of its cells where they match at another shift too.
  void find_rivals(Frames& frames, const In& field, const Out& rivalled);
  /// After `run`, for its coarsest and its finest step: 1 at each window whose peak stood out.
  std::array<In, 2> clear_peaks() const;

 private:
  struct Step {
    int level;
    int reach;
    CorrelationPass pass;
    Plane offsets;
    Plane found;
  };

  Step make_step(int level, int reach, const kernels::WindowGrid& windows) const;
  void correlate_deformed(Frames& frames, const In& field, Step& step, const In& tiles);

  Executor& executor_;
  Out buffer_;
  Out spare_buffer_;
  std::vector<Step> steps_;  // coarse to fine
  std::optional<Step> correction_;
  FramesOut deformed_;
  Plane change_;
};

}  // namespace eddyline
