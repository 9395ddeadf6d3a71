#include "core/methods/piv/window_fit.hpp"

#include <cmath>

#include "core/compute/taps.hpp"

namespace eddyline {

using namespace kernels;

Sym2 WindowShape::covariance() const {
  const float c = std::cos(angle);
  const float s = std::sin(angle);
  return {square(along * c) + square(across * s), (square(along) - square(across)) * c * s,
          square(along * s) + square(across * c)};
}

WindowFit::WindowFit(Executor& executor, const Out& scratch, const std::vector<WindowShape>& shapes)
    : executor_(executor) {
  levels_.emplace_back().scratch = scratch;
  for (const WindowShape& shape : shapes) windows_.push_back(make_window(shape));
}

void WindowFit::add_level(Size size) {
  Level& level = levels_.emplace_back();
  level.model = level.own_model = Plane(executor_, size, Moment::kResidual);
  level.field = level.own_field = Plane(executor_, size, 2);
  level.scratch = level.own_scratch = make_scratch(executor_, size);
}

WindowFit::Window WindowFit::make_window(const WindowShape& shape) {
  Window window;
  window.shape = shape;
  // In elements of a level: narrower windows lose accuracy there. Ellipses cost more, and accept more.
  const float least_sigma = shape.is_round() ? 0.85F : 0.6F;
  const auto spacing = [&] { return static_cast<float>(kCell << window.level); };
  while (shape.across >= least_sigma * 2 * spacing()) {
    if (++window.level == static_cast<int>(levels_.size())) add_level(reduced(size_of(levels_.back().scratch), 2));
  }
  if (shape.is_round()) {
    window.taps = gaussian_taps(shape.along / spacing());
    if (window.taps.radius > FitWindow::kMostRadius) throw Error("a round window is too wide for its level");
    return window;
  }
  const auto taps = oriented_taps((1 / square(spacing())) * shape.covariance());
  window.oriented_taps = Plane(executor_, {static_cast<int>(taps.size()), 1}, OrientedBlur::kChannels);
  for (int c = 0; c < OrientedBlur::kChannels; ++c)
    window.oriented_taps.assign([&](int k, int) { return taps[k][c]; }, c);
  const Out ones = answer(window.level, 0).slice(0);
  window.coverage = Plane(executor_, size_of(ones));
  executor_.launch(SetAll{ones, 1});
  executor_.launch(OrientedBlur{window.coverage, ones, window.oriented_taps});
  return window;
}

void WindowFit::pose(const In& model, const In& field) {
  levels_[0].model = model.slice(0, Moment::kResidual);
  levels_[0].field = field;
  posed_ = 0;
}

void WindowFit::coarsen_to(int level) {
  for (; posed_ < level; ++posed_) {
    const Level& fine = levels_[posed_];
    const Level& coarse = levels_[posed_ + 1];
    executor_.launch(Pool{coarse.own_field, fine.field});
    executor_.launch(Enlarge{spare(posed_, 0, 2), coarse.field});
    executor_.launch(CoarsenModel{coarse.own_model, fine.model, fine.field, spare(posed_, 0, 2)});
  }
}

void WindowFit::solve_round(std::span<const int> windows, int rounds) {
  for (int round = 0; round < rounds; ++round) {
    executor_.launch_each(static_cast<int>(windows.size()), [&](int slot) {
      const Window& window = windows_[windows[slot]];
      if (!window.shape.is_round()) return FitWindow{};
      const Level& level = levels_[window.level];
      const Out halfway = spare(window.level, 2 * slot, 2);
      return FitWindow{round + 1 == rounds ? answer(window.level, slot) : halfway,
                       round == 0 ? level.field : In(halfway), level.model, level.field, window.taps};
    });
  }
}

void WindowFit::solve_oriented(std::span<const int> windows, int first_slot, int rounds) {
  struct Job {
    In taps;
    In coverage;
    In model;
    In field;
    Out answer;
    Out tensor;
    Out smooth;
    Out rhs;
  };
  constexpr int kSpares = 7;
  static_assert(2 * kMostAtOnce + Recentre::kBatch * kSpares <= kScratchChannels);
  std::array<Job, Recentre::kBatch> jobs;
  int count = 0;
  for (int k = 0; k < std::ssize(windows); ++k) {
    const Window& window = windows_[windows[k]];
    if (window.shape.is_round()) continue;
    const Out own = spare(window.level, kSpares * k, kSpares);
    jobs[count++] = {window.oriented_taps,
                     window.coverage,
                     levels_[window.level].model,
                     levels_[window.level].field,
                     answer(window.level, first_slot + k),
                     own.slice(0, 3),
                     own.slice(3, 2),
                     own.slice(5, 2)};
  }
  const auto each = [&](const auto& make) { executor_.launch_each(count, [&](int k) { return make(jobs[k]); }); };
  for (int round = 0; round < rounds; ++round) {
    executor_.launch_each(round == 0 ? 2 * count : count, [&](int k) {
      const Job& job = jobs[k % count];
      return k < count ? OrientedBlur{job.smooth, round == 0 ? job.field : In(job.answer), job.taps}
                       : OrientedBlur{job.tensor, job.model.slice(Moment::kTensor, 3), job.taps};
    });
    each([](const Job& job) { return Recentre{job.rhs, job.smooth, job.coverage, job.model, job.field}; });
    each([](const Job& job) { return OrientedBlur{job.answer, job.rhs, job.taps}; });
    each([](const Job& job) { return NewtonStep{job.answer, job.smooth, job.tensor, job.answer}; });
  }
}

In WindowFit::solve(std::span<const int> windows, int rounds) {
  const int count = static_cast<int>(windows.size());
  int top = 0;
  for (const int window : windows) top = greater(top, windows_[window].level);
  coarsen_to(top);
  solve_round(windows, rounds);
  for (int slot = 0; slot < count; slot += Recentre::kBatch)
    solve_oriented(windows.subspan(slot, lesser(Recentre::kBatch, count - slot)), slot, rounds);
  for (int level = top; level > 0; --level) {
    executor_.launch_each(count, [&](int slot) {
      return windows_[windows[slot]].level < level ? Enlarge{} : Enlarge{answer(level - 1, slot), answer(level, slot)};
    });
  }
  return levels_[0].scratch.slice(0, 2 * count);
}

}  // namespace eddyline
