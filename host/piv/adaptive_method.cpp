// The presets. One pass warps both frames once and reduces them to a quadratic model per cell; every window, of any
// shape, then sums cells instead of pixels.
#include <optional>

#include "piv/assessment.hpp"
#include "piv/method.hpp"
#include "piv/prior_fit.hpp"
#include "piv/recipe.hpp"
#include "piv/search.hpp"
#include "piv/window_choice.hpp"

namespace eddyline {
namespace {

using namespace kernels;

constexpr float kCoarseTolerance = 0.25F;  // see CellModel::kFirstTolerance
constexpr float kCoarseSlopeGain = 0.5F;   // see kernels::WarpMoments

class AdaptiveMethod final : public Method {
 public:
  AdaptiveMethod(Executor& executor, Size frame, const PivSettings& settings)
      : executor_(executor),
        recipe_(recipe_for(settings.preset)),
        incompressible_(settings.incompressible),
        search_(executor, frame, settings.max_displacement),
        fine_(executor, cells_of(frame), 0, recipe_.spline),
        fine_fit_(executor, fine_.size(), recipe_.windows),
        coarse_(executor, reduced(fine_.size(), 2), 1, Spline::kQuadratic),
        coarse_fit_(executor, coarse_.size(), recipe_.coarse_windows),
        choice_(executor, fine_, recipe_.risk_sigma),
        assessment_(executor, frame, recipe_.errors),
        result_(executor, fine_.size(), settings.report_windows ? Result::kChannels : Result::kWindow) {
    if (incompressible_ || !recipe_.passes.back().stiffnesses.empty()) prior_.emplace(executor, fine_.size());
  }

  FrameNeeds needs() const override { return {search_.pyramid_levels(), recipe_.sharpening}; }
  Grid grid() const override { return block_grid(fine_.size(), kCell); }
  In result() const override { return result_; }

  void run(Frames& frames) override {
    search_.run(frames, coarse_.field(), block_grid(coarse_.size(), 2 * kCell));
    refine(frames, 0);
  }

  bool takes_seed() const override { return true; }

  /// The last field stands in for the search; a close one, for the widest coarse window too.
  void run_seeded(Frames& frames, Start start) override {
    executor_.stage("seed");
    executor_.launch(Pool{coarse_.field(), result_.slice(0, 2)});
    executor_.launch(Combine{coarse_.field(), coarse_.field(), coarse_.field(), 0.5F, 0});
    refine(frames, start == Start::kCloseSeed ? 1 : 0);
  }

 private:
  void refine(Frames& frames, int first_window) {
    executor_.launch(SetAll{coarse_.tolerance(), kCoarseTolerance});
    for (int window = first_window; window < coarse_fit_.count(); ++window) {
      coarse_.measure(frames, kCoarseSlopeGain);
      coarse_fit_.pose(coarse_.model(), coarse_.field());
      executor_.launch(Copy{coarse_.field(), coarse_fit_.solve(window, 1)});
    }

    executor_.launch(Enlarge{fine_.field(), coarse_.field(), 2});
    executor_.launch(SetAll{fine_.tolerance(), CellModel::kFirstTolerance});
    for (const Recipe::Pass& pass : recipe_.passes) {
      fine_.measure(frames, pass.slope_gain);
      const In estimate = fit(pass, frames.pairs());
      if (&pass == &recipe_.passes.back()) {
        assessment_.run(frames, fine_, estimate, choice_.blend(), result_);
      } else {
        fine_.advance(estimate);
      }
    }
  }

  In fit(const Recipe::Pass& pass, int pairs) {
    constexpr int kRounds = 2;  // the second undoes most of the first one's smoothing
    fine_fit_.pose(fine_.model(), fine_.field());
    const In first = fine_fit_.solve(pass.windows.front(), kRounds);
    if (pass.windows.size() == 1) return first;

    choice_.start(first, recipe_.windows[pass.windows.front()], pairs);
    for (std::size_t k = 1; k < pass.windows.size(); ++k) {
      choice_.offer(fine_fit_.solve(pass.windows[k], kRounds), recipe_.windows[pass.windows[k]]);
    }
    const In blended = choice_.blend().slice(Blended::kField, 2);
    if (!prior_) return blended;
    if (!pass.stiffnesses.empty()) prior_->pose(fine_.model(), fine_.field());
    for (const float stiffness : pass.stiffnesses)
      choice_.offer(prior_->smooth(stiffness), {PriorFit::equivalent_sigma(stiffness)});
    return incompressible_ ? prior_->without_divergence(blended) : blended;
  }

  Executor& executor_;
  Recipe recipe_;
  bool incompressible_;
  Search search_;
  CellModel fine_;
  WindowFit fine_fit_;
  CellModel coarse_;
  WindowFit coarse_fit_;
  WindowChoice choice_;
  std::optional<PriorFit> prior_;
  Assessment assessment_;
  Plane result_;
};

}  // namespace

std::unique_ptr<Method> make_adaptive_method(Executor& executor, Size frame, const PivSettings& settings) {
  return std::make_unique<AdaptiveMethod>(executor, frame, settings);
}

}  // namespace eddyline
