// The steps of a preset, from the search to the flags, and the field that they work on.
#pragma once

#include <span>

#include "core/methods/piv/assessment.hpp"
#include "core/methods/piv/extrapolator.hpp"
#include "core/methods/piv/prior_fit.hpp"
#include "core/methods/piv/schedule.hpp"
#include "core/methods/piv/search.hpp"
#include "core/methods/piv/window_choice.hpp"
#include "kernels/piv/catalogue.hpp"

namespace eddyline {

class Refinement {
 public:
  Refinement(Executor& executor, Size frame, const PivSettings& settings);

  /// Makes coarse().field() the half-resolution copy of a field on the fine cells.
  void reduce(const In& field);
  /// Runs the passes at half resolution from `first_window` on, and enlarges their field to fine().field().
  void refine_coarse(Frames& frames, int first_window = 0);
  /// Runs the schedule's opening passes from fine().field(), and flags their field in result().
  void open(Frames& frames);
  /// The same with its careful passes, whose windows grow with the weakness of the signal.
  void refine_carefully(Frames& frames);
  /// Runs the closing passes, if the schedule has any, after either of those.
  void close(Frames& frames);
  /// Completes result(), after the last of these three.
  void finish(const kernels::ErrorWeights& errors);
  /// For an incompressible flow, takes the divergence out of a result that a later stage has changed.
  void constrain_result();

  /// One pass with the schedule's first window, which leaves its field in fine().field().
  void step(Frames& frames);
  /// Flags the last pass's field again, after a change of the vetoes.
  void flag(const Frames& frames);

  const Schedule& schedule() const { return schedule_; }
  Search& search() { return search_; }
  const Search& search() const { return search_; }
  CellModel& coarse() { return coarse_; }
  CellModel& fine() { return fine_; }
  Assessment& assessment() { return assessment_; }
  /// The covariance of each vector's mean window.
  In windows() const { return choice_.blend().slice(kernels::Blended::kShape, 3); }
  Out scratch(int first, int count) const { return scratch_.slice(first, count); }
  const Extrapolator& extrapolator() const { return extrapolator_; }
  /// kernels::Result's channels.
  Out result() const { return result_; }
  /// The last pass's field, with no vector replaced.
  In estimate() const { return estimate_; }

 private:
  enum class Stage : std::uint8_t { kOpening, kCareful, kClosing };
  void run_passes(Frames& frames, std::span<const Schedule::Pass> passes, Stage stage);
  void continue_past_pixels();
  In fit(const Schedule::Pass& pass, int pairs);

  Executor& executor_;
  Schedule schedule_;
  Plane scratch_;
  Plane coarse_scratch_;
  Search search_;
  CellModel fine_;
  WindowFit fine_fit_;
  CellModel coarse_;
  WindowFit coarse_fit_;
  Assessment assessment_;
  WindowChoice choice_;
  PriorFit prior_;
  Extrapolator extrapolator_;
  Plane solenoidal_;  // empty unless the flow is incompressible
  Plane result_;
  In estimate_;
};

}  // namespace eddyline
