#include "piv/search.hpp"

#include <algorithm>

namespace eddyline {
namespace {

using namespace kernels;

// In pixels of each level. Above half resolution a window is sought in an area twice its size, so that no particle is
// lost at any shift within reach. At half resolution the two are equal, which costs a quarter.
constexpr int kWindow = 32;
constexpr int kCoarseReach = kWindow / 2;
constexpr int kFineReach = 8;  // where two equal windows still share enough particles
constexpr int kCoarseStep = 32;
constexpr int kFineStep = 24;
constexpr float kMedianNoise = 0.7F;
// The least peak ratios. A wrong coarse vector hides the true peak from the finer search, so its bar is higher.
constexpr float kCoarseRatio = 1.3F;
constexpr float kFineRatio = 1.15F;

}  // namespace

Search::Search(Executor& executor, Size frame, int max_displacement) : executor_(executor) {
  int top = 1;
  const auto reach_at = [](int level) { return (level == 1 ? kFineReach : kCoarseReach) << level; };
  while (reach_at(top) < max_displacement && std::min(frame.width, frame.height) >> (top + 1) >= kWindow / 2) ++top;
  for (int level = top; level >= 1; --level) {
    const Size size = level_size(frame, level);
    const int step = level == 1 ? kFineStep : kCoarseStep;
    const auto count = [&](int length) { return ceil_div(std::max(length - kWindow, 0), step) + 1; };
    const Size nodes{count(size.width), count(size.height)};
    const int search = level == 1 ? kWindow : 2 * kWindow;
    const int reach = std::min(level == 1 ? kWindow / 2 - 1 : kCoarseReach + 2, (max_displacement >> level) + 3);
    steps_.push_back({level, reach,
                      CorrelationPass(executor, centred_windows(size, nodes, kWindow, search, step), 1 << level),
                      Plane(executor, nodes, 2), Plane(executor, nodes, 3)});
  }
}

void Search::run(Frames& frames, const Out& field, const Grid& grid) {
  const Step* last = nullptr;
  for (Step& step : steps_) {
    if (last != nullptr)
      executor_.launch(resampling(step.offsets, step.pass.grid(), last->found, last->pass.grid(), 2));
    frames.each_pair([&](Share share) {
      executor_.stage("search");
      step.pass.correlate(frames.level(step.level), step.offsets, share);
    });
    step.pass.find_peaks(step.offsets, step.reach, step.level == 1 ? kFineRatio : kCoarseRatio);
    step.pass.validate(step.found, kMedianNoise);
    last = &step;
  }
  executor_.launch(resampling(field, grid, steps_.back().found, steps_.back().pass.grid()));
}

}  // namespace eddyline
