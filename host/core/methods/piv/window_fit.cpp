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

WindowFit::WindowFit(Executor& executor, Size cells, const std::vector<WindowShape>& shapes) : executor_(executor) {
  add_level(cells);
  for (const WindowShape& shape : shapes) windows_.push_back(make_window(shape));
}

void WindowFit::add_level(Size size) {
  Level level;
  if (!levels_.empty()) {
    level.model = level.own_model = Plane(executor_, size, Moment::kResidual);
    level.field = level.own_field = Plane(executor_, size, 2);
  }
  level.tensor = Plane(executor_, size, 3);
  for (Plane* plane : {&level.smooth, &level.rhs, &level.summed_rhs, &level.fitted}) *plane = Plane(executor_, size, 2);
  levels_.push_back(std::move(level));
}

WindowFit::Window WindowFit::make_window(const WindowShape& shape) {
  Window window;
  window.shape = shape;
  // In elements of a level: narrower windows lose accuracy there. Ellipses cost more, and accept more.
  const float least_sigma = shape.along == shape.across ? 0.85F : 0.6F;
  const auto spacing = [&] { return static_cast<float>(kCell << window.level); };
  while (shape.across >= least_sigma * 2 * spacing()) {
    if (++window.level == static_cast<int>(levels_.size())) add_level(reduced(levels_.back().fitted.size(), 2));
  }
  if (shape.along == shape.across) {
    window.taps = gaussian_taps(shape.along / spacing());
  } else {
    const auto taps = oriented_taps((1 / square(spacing())) * shape.covariance());
    window.oriented_taps = Plane(executor_, {static_cast<int>(taps.size()), 1}, OrientedBlur::kChannels);
    for (int c = 0; c < OrientedBlur::kChannels; ++c)
      window.oriented_taps.assign([&](int k, int) { return taps[k][c]; }, c);
  }

  const Level& level = levels_[window.level];
  window.coverage = Plane(executor_, level.fitted.size());
  executor_.launch(SetAll{level.smooth.slice(0), 1});
  sum(window, window.coverage, level.smooth.slice(0));
  return window;
}

void WindowFit::sum(const Window& window, const Out& out, const In& in) {
  if (window.oriented_taps.data == nullptr) {
    executor_.launch(Blur{out, in, window.taps});
  } else {
    executor_.launch(OrientedBlur{out, in, window.oriented_taps});
  }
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
    executor_.launch(Enlarge{fine.smooth, coarse.field});
    executor_.launch(CoarsenModel{coarse.own_model, fine.model, fine.field, fine.smooth});
  }
}

In WindowFit::solve(int window_index, int rounds) {
  const Window& window = windows_[window_index];
  coarsen_to(window.level);
  const Level& level = levels_[window.level];
  sum(window, level.tensor, level.model.slice(Moment::kTensor, 3));
  for (int round = 0; round < rounds; ++round) {
    sum(window, level.smooth, round == 0 ? level.field : In(level.fitted));
    executor_.launch(Recentre{level.rhs, level.smooth, window.coverage, level.model, level.field});
    sum(window, level.summed_rhs, level.rhs);
    executor_.launch(NewtonStep{level.fitted, level.smooth, level.tensor, level.summed_rhs});
  }
  for (int k = window.level; k > 0; --k) executor_.launch(Enlarge{levels_[k - 1].fitted, levels_[k].fitted});
  return levels_[0].fitted;
}

}  // namespace eddyline
