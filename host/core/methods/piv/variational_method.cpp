// Becker's variational correlation: at every node, the displacement and the window are improved in turn, from coarse
// frames to fine ones. It departs from the thesis where that proved steadier or faster:
// - Levels differ by a factor of 2. At each, a node starts from the coarser result or from the `fast` field, whichever
//   correlates better, and a median test removes false peaks.
// - Damping is relative to the Hessian, the line search halves its step, and the correlation ignores weights under
//   0.01.
// - The barrier on the radii is stronger, and a node outside the domain counts as an error of 0.3 px, not 20.
#include <algorithm>

#include "core/methods/piv/assessment.hpp"
#include "core/methods/piv/checks.hpp"
#include "core/methods/piv/grids.hpp"
#include "core/methods/piv/method.hpp"
#include "core/methods/piv/schedule.hpp"
#include "core/methods/piv/window_choice.hpp"
#include "core/methods/prepare/static_content.hpp"
#include "kernels/piv/catalogue.hpp"

namespace eddyline {
namespace {

using namespace kernels;

// The error, in px, that a node outside the frame counts as. The correlation is merely zero there, so a window should
// avoid it only mildly.
constexpr float kOutsideError = 0.3F;
constexpr int kAlternations = 3;     // per level: more change nothing measurable
constexpr float kSharpening = 0.2F;  // stands in for the cubic spline's prefilter
constexpr float kNodeNoise = 0.3F;   // px: only false peaks should fail the test between steps

// The uncertainty comes mostly from the difference to a second fit, with deformed frames under this window.
constexpr WindowShape kCheckWindow{3.5F};
constexpr ErrorWeights kErrors{.rough = 0.24F, .steep = 45, .floor = 1e-6F, .bends = 0};
constexpr float kOverfit = 4;  // see kernels::Chance

class VariationalMethod final : public Method {
 public:
  VariationalMethod(Executor& executor, Size frame, const PivSettings& settings)
      : executor_(executor),
        settings_(variational_settings(settings)),
        arena_(executor, cells_of(frame), Schedule().shared_channels, false),
        cells_(executor, arena_, kPasses, cells_of(frame), Spline::kQuadratic),
        check_(executor, arena_, cells_.size(), {kCheckWindow}),
        assessment_(executor, arena_, frame, kCheckWindow.along),
        unrestricted_(executor, reduced(cells_.size(), 2)),
        choice_(executor, arena_, cells_, unrestricted_, 16),
        result_(executor, cells_.size(), settings.report_windows ? Result::kChannels : Result::kWindow) {
    // A Newton iteration finds a peak from about two pixels away, and normalised frames show nothing below level 2.
    const int top = settings_.from_rest && std::min(frame.width, frame.height) >= 2 * kMinFrameSide ? 2 : 1;
    if (!settings_.from_rest) {
      start_ = make_adaptive_method(executor, frame,
                                    {.preset = Preset::kFast, .max_displacement = settings.max_displacement});
    }
    for (int level = 0; level <= top; ++level) {
      const Size nodes = reduced(cells_.size(), 1 << level);
      levels_.push_back({Plane(executor, level_size(frame, level), 2), Plane(executor, nodes, 3),
                         Plane(executor, nodes, 3), Plane(executor, nodes, 2), Plane(executor, nodes, 3),
                         HoleFiller(executor, nodes)});
    }
  }

  FrameNeeds needs() override {
    return {std::max(static_cast<int>(levels_.size()), start_ ? start_->needs().levels : 0), kSharpening};
  }
  Grid grid() const override { return block_grid(cells_.size(), kCell); }
  Out result() const override { return result_; }

  void run(Frames& frames) override {
    if (start_) {
      start_->run(frames);
      start_->static_content()->restore();
    }
    for (int level = static_cast<int>(levels_.size()) - 1; level >= 0; --level) {
      begin(level);
      alternate(levels_[level], frames.level(level));
    }

    executor_.launch(Copy{cells_.field(), levels_[0].field});
    cells_.measure(frames, nullptr, 0.5F);
    check_.pose(cells_.model(), cells_.field());
    choice_.start(1);
    choice_.offer(check_.solve(0, 2), std::array{kCheckWindow});
    assessment_.flag(frames, cells_, cells_.field(), result_, Assessment::Reach::kRegion, kOverfit);
    assessment_.finish(cells_, choice_.blend(), kErrors, result_);
    if (result_.channels > Result::kWindow) executor_.launch(ReportWindows{result_, levels_[0].windows});
  }

 private:
  /// Displacements and covariances are in the level's own pixels.
  struct Level {
    Plane frames;
    Plane field;
    Plane moved;
    Plane start;
    Plane windows;
    HoleFiller filler;
  };

  Grid grid_of(int level) const { return block_grid(levels_[level].field.size(), kCell << level); }

  /// Takes over the coarser level's state. Its windows keep their size in pixels of the level, which keeps them within
  /// their bounds and gives them as many particles' worth of evidence.
  void begin(int index) {
    executor_.stage("resample");
    const Level& level = levels_[index];
    if (start_) {
      executor_.launch(
          resampling(level.start, grid_of(index), start_->result(), grid(), 1.0F / static_cast<float>(1 << index)));
    }
    if (&level == &levels_.back()) {
      executor_.launch(Copy{level.field.slice(0, 2), level.start});
      executor_.launch(SetAll{level.windows, square(static_cast<float>(settings_.radius)) / 2});
      executor_.launch(SetAll{level.windows.slice(1), 0});
    } else {
      const Level& coarser = levels_[index + 1];
      executor_.launch(resampling(level.field.slice(0, 2), grid_of(index), coarser.field, grid_of(index + 1), 2));
      executor_.launch(resampling(level.windows, grid_of(index), coarser.windows, grid_of(index + 1)));
    }
  }

  void alternate(const Level& level, const FramesIn& frames) {
    executor_.launch(ZeroExcluded{level.frames, frames});
    executor_.launch(MarkDomain{level.moved, frames});
    for (int turn = 0; turn < kAlternations; ++turn) {
      if (!settings_.fixed_windows && turn > 0) {
        executor_.stage("adapt windows");
        executor_.launch(MarkDomain{level.field, frames});
        executor_.launch(
            AdaptWindows{level.windows, level.field, static_cast<float>(settings_.noise_level), kOutsideError});
      }
      executor_.stage("correlate");
      executor_.launch(
          PointCorrelation{level.moved, level.frames, level.field, start_ ? level.start : level.field, level.windows});
      executor_.launch(MedianTest{level.field, level.moved, kNodeNoise});
      level.filler.fill(level.field);
    }
  }

  Executor& executor_;
  VariationalSettings settings_;
  std::unique_ptr<Method> start_;  // null when starting from rest
  std::vector<Level> levels_;
  Arena arena_;
  CellModel cells_;
  WindowFit check_;
  Assessment assessment_;
  Plane unrestricted_;
  WindowChoice choice_;
  Plane result_;
};

}  // namespace

std::unique_ptr<Method> make_variational_method(Executor& executor, Size frame, const PivSettings& settings) {
  return std::make_unique<VariationalMethod>(executor, frame, settings);
}

}  // namespace eddyline
