#include "core/methods/piv/refinement.hpp"

namespace eddyline {

using namespace kernels;

Refinement::Refinement(Executor& executor, Size frame, const PivSettings& settings)
    : executor_(executor),
      schedule_(schedule_for(settings.preset)),
      incompressible_(settings.incompressible),
      search_(executor, frame, settings.max_displacement),
      fine_(executor, cells_of(frame), 0, schedule_.spline),
      fine_fit_(executor, fine_.size(), schedule_.windows),
      coarse_(executor, reduced(fine_.size(), 2), 1, Spline::kQuadratic),
      coarse_fit_(executor, coarse_.size(), schedule_.coarse_windows),
      assessment_(executor, frame, schedule_.smallest_window()),
      choice_(executor, fine_, assessment_.restrictions().slice(Restriction::kSmallestWindow), schedule_.risk_sigma),
      extrapolator_(executor, fine_.size()),
      result_(executor, fine_.size(), settings.report_windows ? Result::kChannels : Result::kWindow) {
  if (incompressible_ || !schedule_.closing.empty()) prior_.emplace(executor, fine_.size());
}

void Refinement::reduce(const In& field) { executor_.launch(Pool{coarse_.field(), field.slice(0, 2), 0.5F}); }

void Refinement::refine_coarse(Frames& frames, int first_window) {
  constexpr float kTolerance = 0.25F;  // see CellModel::kFirstTolerance
  constexpr float kSlopeGain = 0.5F;   // see kernels::WarpMoments
  executor_.launch(SetAll{coarse_.tolerance(), kTolerance});
  for (int window = first_window; window < coarse_fit_.count(); ++window) {
    coarse_.measure(frames, kSlopeGain);
    coarse_fit_.pose(coarse_.model(), coarse_.field());
    executor_.launch(Copy{coarse_.field(), coarse_fit_.solve(window, 1)});
  }
  executor_.launch(Enlarge{fine_.field(), coarse_.field(), 2});
}

void Refinement::open(Frames& frames) {
  executor_.launch(SetAll{fine_.tolerance(), CellModel::kFirstTolerance});
  run_passes(frames, schedule_.opening, Stage::kOpening);
  assessment_.flag(frames, fine_, estimate_, result_, Assessment::Reach::kRegion, schedule_.opening_overfit);
}

void Refinement::refine_carefully(Frames& frames) {
  executor_.launch(SetAll{fine_.tolerance(), CellModel::kFirstTolerance});
  run_passes(frames, schedule_.careful, Stage::kCareful);
  flag(frames);
}

void Refinement::close(Frames& frames) {
  fine_.advance(estimate_);
  continue_past_pixels();
  run_passes(frames, schedule_.closing, Stage::kClosing);
  flag(frames);
}

void Refinement::flag(const Frames& frames) {
  assessment_.flag(frames, fine_, estimate_, result_, Assessment::Reach::kWide);
}

void Refinement::finish(const ErrorWeights& errors) { assessment_.finish(fine_, choice_.blend(), errors, result_); }

void Refinement::step(Frames& frames) {
  executor_.launch(SetAll{fine_.tolerance(), CellModel::kFirstTolerance});
  fine_.measure(frames, schedule_.step.slope_gain);
  executor_.launch(Copy{fine_.field(), fit(schedule_.step, frames.pairs())});
}

void Refinement::run_passes(Frames& frames, std::span<const Schedule::Pass> passes, Stage stage) {
  for (const Schedule::Pass& pass : passes) {
    const bool last = &pass == &passes.back();
    fine_.measure(frames, pass.slope_gain);
    // The last pass keeps the windows that its field was fitted with, so that they say how far it may be overfitted.
    if (stage == Stage::kCareful && !last)
      assessment_.restrict_windows(frames, fine_, schedule_.windows[pass.windows.back()].along, result_);
    const In fitted = fit(pass, frames.pairs());
    if (last) {
      estimate_ = fitted;
    } else {
      fine_.advance(fitted);
      if (stage != Stage::kOpening) continue_past_pixels();
    }
  }
}

/// Where no pixel holds it, a window flattens the field. In a steep flow that would spoil the cells beside it.
void Refinement::continue_past_pixels() {
  const Out trusted = result_.slice(0, 3);
  executor_.launch(MarkWithPixels{trusted, fine_.field(), fine_.model().slice(Moment::kWeight)});
  executor_.launch(Mix{fine_.field(), extrapolator_.run(trusted), trusted.slice(kTrust), true});
}

In Refinement::fit(const Schedule::Pass& pass, int pairs) {
  constexpr int kRounds = 2;  // the second undoes most of the first one's smoothing
  fine_fit_.pose(fine_.model(), fine_.field());
  const In first = fine_fit_.solve(pass.windows.front(), kRounds);
  if (pass.windows.size() == 1) return first;

  choice_.start(first, schedule_.windows[pass.windows.front()], pairs);
  for (std::size_t k = 1; k < pass.windows.size(); ++k) {
    choice_.offer(fine_fit_.solve(pass.windows[k], kRounds), schedule_.windows[pass.windows[k]]);
  }
  const In blended = choice_.blend().slice(Blended::kField, 2);
  if (!prior_) return blended;
  if (!pass.stiffnesses.empty()) prior_->pose(fine_.model(), fine_.field());
  for (const float stiffness : pass.stiffnesses)
    choice_.offer(prior_->smooth(stiffness), {PriorFit::equivalent_sigma(stiffness)});
  return incompressible_ ? prior_->without_divergence(blended) : blended;
}

}  // namespace eddyline
