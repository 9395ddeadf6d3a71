#include "core/methods/piv/refinement.hpp"

#include <algorithm>

namespace eddyline {

using namespace kernels;

Refinement::Refinement(Executor& executor, Size frame, const PivSettings& settings)
    : executor_(executor),
      schedule_(schedule_for(settings.preset)),
      scratch_(make_scratch(executor, cells_of(frame))),
      coarse_scratch_(make_scratch(executor, reduced(scratch_.size(), 2))),
      search_(executor, frame, settings.max_displacement),
      fine_(executor, cells_of(frame), 0, schedule_.spline),
      fine_fit_(executor, scratch_, schedule_.windows),
      coarse_(executor, reduced(fine_.size(), 2), 1, Spline::kQuadratic),
      coarse_fit_(executor, coarse_scratch_, schedule_.coarse_windows),
      assessment_(executor, frame, schedule_.smallest_window(), scratch_),
      choice_(executor, fine_, assessment_.restrictions().slice(Restriction::kSmallestWindow), schedule_.risk_sigma),
      prior_(executor, scratch_),
      extrapolator_(executor, scratch_),
      result_(executor, fine_.size(), settings.report_windows ? Result::kChannels : Result::kWindow) {
  constexpr float kCoarseTolerance = 0.25F;  // see CellModel::kFirstTolerance
  executor.launch(SetAll{coarse_.tolerance(), kCoarseTolerance});
  if (settings.incompressible) solenoidal_ = Plane(executor, fine_.size(), 2);
}

void Refinement::constrain_result() {
  if (solenoidal_.data == nullptr) return;
  prior_.remove_divergence(solenoidal_, result_.slice(0, 2));
  executor_.launch(Copy{result_.slice(0, 2), solenoidal_});
}

void Refinement::reduce(const In& field) { executor_.launch(Pool{coarse_.field(), field.slice(0, 2), 0.5F}); }

void Refinement::refine_coarse(Frames& frames, int first_window) {
  constexpr float kSlopeGain = 0.5F;  // see kernels::WarpMoments
  In fitted = coarse_.field();
  for (int window = first_window; window < coarse_fit_.count(); ++window) {
    if (window > first_window) executor_.launch(Copy{coarse_.field(), fitted});
    coarse_.measure(frames, kSlopeGain);
    coarse_fit_.pose(coarse_.model(), coarse_.field());
    fitted = coarse_fit_.solve(window, 1);
  }
  executor_.launch(Enlarge{fine_.field(), fitted, 2});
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
  if (pass.windows.size() == 1) return fine_fit_.solve(pass.windows, kRounds);

  choice_.start(pairs);
  // The batches are as large as the kernels that start a blend and that add to it.
  std::size_t batch = WindowFit::kMostAtOnce;
  for (std::span left(pass.windows); !left.empty(); batch = WindowFit::kMostAtOnce - 1) {
    const std::span some = left.first(std::min(batch, left.size()));
    std::array<WindowShape, WindowFit::kMostAtOnce> shapes;
    std::ranges::transform(some, shapes.begin(), [&](int window) { return schedule_.windows[window]; });
    choice_.offer(fine_fit_.solve(some, kRounds), std::span(shapes).first(some.size()));
    left = left.subspan(some.size());
  }
  if (!pass.stiffnesses.empty()) prior_.pose(fine_.model(), fine_.field());
  for (const float stiffness : pass.stiffnesses)
    choice_.offer(prior_.smooth(stiffness), std::array{WindowShape{PriorFit::equivalent_sigma(stiffness)}});
  const In blended = choice_.blend().slice(Blended::kField, 2);
  if (solenoidal_.data == nullptr) return blended;
  prior_.remove_divergence(solenoidal_, blended);
  return solenoidal_;
}

}  // namespace eddyline
