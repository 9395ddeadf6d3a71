#include "piv/search.hpp"

#include <algorithm>

namespace eddyline {
namespace {

using namespace kernels;

// In pixels of each level. At a quarter of the resolution, a window is sought in an area that loses no particle at
// any shift within reach. There is no coarser level, for normalising has removed what it would show: a longer reach
// takes larger transforms. At half resolution the window and the area are equal, which costs much less.
constexpr int kWindow = 32;
constexpr int kCoarseReach = kWindow / 2;
constexpr int kFineReach = 8;  // where two equal windows still share enough particles
constexpr int kFineStep = 24;
constexpr float kSearchNoise = 0.7F;
// The least peak ratios. A wrong coarse vector hides the true peak from the finer search, so its bar is higher.
constexpr float kCoarseRatio = 1.3F;
constexpr float kFineRatio = 1.15F;

struct Stage {
  int level;
  int window;
  int reach;
};

std::vector<Stage> stages_for(Size frame, int max_displacement) {
  std::vector<Stage> stages;
  const int reach = std::min(max_displacement, std::max(frame.width, frame.height)) / 4;
  if (max_displacement > 2 * kFineReach && std::min(frame.width, frame.height) >= 2 * kWindow) {
    if (reach > kCoarseReach) stages.push_back({2, std::max(reach + reach % 2, kWindow), reach});
    stages.push_back({2, kWindow, std::min(reach, kCoarseReach)});
  }
  stages.push_back({1, kWindow, std::min(max_displacement / 2 + 1, kWindow / 2 - 3)});
  return stages;
}

WindowGrid windows_for(Size frame, const Stage& stage) {
  const Size size = level_size(frame, stage.level);
  const int step = stage.level == 1 ? kFineStep : stage.window;
  const auto count = [&](int length) { return ceil_div(std::max(length - stage.window, 0), step) + 1; };
  return centred_windows(size, {count(size.width), count(size.height)}, stage.window,
                         stage.level == 1 ? stage.window : stage.window + 2 * stage.reach, step);
}

}  // namespace

Search::Search(Executor& executor, Size frame, int max_displacement) : executor_(executor) {
  constexpr int kRim = 2;  // of the peak, past the reach
  const std::vector<Stage> stages = stages_for(frame, max_displacement);
  std::vector<WindowGrid> grids(stages.size());
  std::ranges::transform(stages, grids.begin(), [&](const Stage& stage) { return windows_for(frame, stage); });
  room_ = room_for_planes(executor, grids);
  for (std::size_t k = 0; k < stages.size(); ++k) {
    const Size nodes{grids[k].columns, grids[k].rows};
    steps_.push_back({stages[k].level, stages[k].reach + kRim,
                      CorrelationPass(executor, grids[k], 1 << stages[k].level, room_), Plane(executor, nodes, 2),
                      Plane(executor, nodes, 3)});
  }
}

void Search::run(Frames& frames, const Out& field, const Grid& grid) {
  const Step* last = nullptr;
  for (Step& step : steps_) {
    if (last != nullptr) {
      const auto gain = static_cast<float>(1 << (last->level - step.level));
      executor_.launch(resampling(step.offsets, step.pass.grid(), last->found, last->pass.grid(), gain));
    }
    frames.each_pair([&](Share share) {
      executor_.stage("search");
      step.pass.correlate(frames.level(step.level), step.offsets, share);
    });
    step.pass.find_peaks(step.offsets, step.reach, step.level == 1 ? kFineRatio : kCoarseRatio);
    step.pass.validate(step.found, kSearchNoise);
    last = &step;
  }
  executor_.launch(resampling(field, grid, steps_.back().found, steps_.back().pass.grid()));
}

}  // namespace eddyline
