// What the iterative solvers share: sums over planes, and the rule for stopping.
#pragma once

#include <algorithm>
#include <cmath>

#include "core/compute/frame_input.hpp"
#include "core/compute/plane.hpp"
#include "eddyline/solver.hpp"

namespace eddyline {

class Reducer {
 public:
  Reducer(Executor& executor, Size largest, int channels)
      : executor_(executor), partial_(executor, partial_size(largest), channels), total_(executor, {1, 1}, channels) {}

  /// Leaves each channel's inner product in the 1 x 1 plane `to`, times a factor that depends on the size alone.
  void product(const Out& to, const In& a, const In& b) {
    if (partial_.size() != partial_size(size_of(a))) partial_.reset(partial_size(size_of(a)));
    executor_.launch(kernels::Products{partial_.slice(0, a.channels), a, b});
    executor_.launch(kernels::Mean{to.slice(0, a.channels), partial_});
  }

  /// What turns such a product into a mean over the elements.
  float product_scale(const In& a) const {
    return static_cast<float>(partial_size(size_of(a)).height) / static_cast<float>(a.height);
  }

  // These wait for the executor. They are means over the elements, and sums over the channels.
  double mean_product(const In& a, const In& b) {
    product(total_, a, b);
    return fetch(a.channels) * partial_.height / a.height;
  }
  double rms(const In& a) { return std::sqrt(mean_product(a, a)); }
  double mean(const In& a) {
    executor_.launch(kernels::Mean{total_.slice(0, a.channels), a});
    return fetch(a.channels);
  }

 private:
  static Size partial_size(Size size) { return {size.width, kernels::ceil_div(size.height, kernels::Products::kRows)}; }

  double fetch(int channels) {
    double sum = 0;
    const In totals{total_.data, 1, channels, 1, total_.channel_stride};
    for (const float value : download(executor_, totals)) sum += value;
    return sum;
  }

  Executor& executor_;
  Plane partial_;
  Plane total_;
};

struct StopRule {
  double tolerance = 0;
  int max_iterations = 0;
};

inline StopRule checked_rule(double tolerance, int max_iterations) {
  require(within(tolerance, 0, 1), "the tolerance must be from 0 to 1");
  require(within(max_iterations, 1, 1e6), "the number of iterations must be from 1 to 1000000");
  return {tolerance, max_iterations};
}

/// A solve's report, with the counts of those before it.
inline Convergence after(const Convergence& earlier, Convergence last) {
  last.iterations += earlier.iterations;
  last.exchanged_bytes += earlier.exchanged_bytes;
  return last;
}

/// Calls `step(iteration, whether it is a batch's last)` in batches, until `residual()` is within the tolerance.
/// Only that call makes the host wait. The result has no energy.
template <class Step, class Residual>
Convergence iterate(const StopRule& rule, int batch, const Step& step, const Residual& residual) {
  Convergence progress;
  do {
    const int end = std::min(progress.iterations + batch, rule.max_iterations);
    for (; progress.iterations < end; ++progress.iterations) step(progress.iterations, progress.iterations + 1 == end);
    progress.residual = residual();
  } while (progress.residual > rule.tolerance && progress.iterations < rule.max_iterations);  // NaN ends it too
  progress.converged = progress.residual <= rule.tolerance;
  return progress;
}

}  // namespace eddyline
