// A block of pairs in the warping pyramid, tied together in time.
#include "core/methods/flow/block_method.hpp"
#include "core/methods/flow/gadim.hpp"
#include "core/methods/flow/pyramid.hpp"
#include "core/methods/flow/solver.hpp"
#include "core/methods/flow/verdict.hpp"
#include "kernels/flow/catalogue.hpp"

namespace eddyline {
namespace {

class TensorMethod final : public BlockMethod {
 public:
  TensorMethod(Executor& executor, Size frame, int pairs, const FlowSettings& settings)
      : executor_(executor),
        settings_(settings),
        pairs_(pairs),
        pyramid_(executor, frame, settings.pyramid_factor, settings.presmoothing),
        evidence_(executor, frame, 0),
        gadim_(executor, frame, pairs, settings.smoothness, settings.time_weight),
        flow_(executor, frame, 2 * pairs),
        spare_(executor, frame, 2 * pairs),
        verdict_(executor, frame) {
    for (int level = 0; level < pyramid_.levels(); ++level)
      frames_.emplace_back(executor, size_of(pyramid_.level(level)), 2 * pairs);
  }

  void take(int pair, const kernels::Pixels& a, const kernels::Pixels& b) override {
    pyramid_.build(a, b);
    for (int level = 0; level < pyramid_.levels(); ++level)
      executor_.launch(kernels::Copy{frames_[level].slice(2 * pair, 2), pyramid_.level(level)});
  }

  Convergence solve() override {
    Convergence progress;
    for (int level = pyramid_.levels() - 1; level >= 0; --level) {
      const Size size = frames_[level].size();
      std::swap(flow_, spare_);
      flow_.reset(size);
      if (level + 1 < pyramid_.levels()) pyramid_.refine(flow_, spare_);
      spare_.reset(size);
      gadim_.start_level(size);
      evidence_.start_level(frames_[level].slice(0), frames_[level].slice(1));
      for (int warp = 0; warp < settings_.warps; ++warp) progress = after(progress, solve_warp(level));
    }
    progress.energy = gadim_.roughness(flow_);
    for (int pair = 0; pair < pairs_; ++pair)
      progress.energy += evidence_of(0, pair).energy(flow_of(pair), {.absolute = true}) / pairs_;
    return progress;
  }

  In result(int pair) override { return verdict_.judge(evidence_of(0, pair), flow_of(pair)); }

 private:
  Out flow_of(int pair) const { return flow_.slice(2 * pair, 2); }

  Evidence& evidence_of(int level, int pair) {
    evidence_.set_frames(frames_[level].slice(2 * pair), frames_[level].slice(2 * pair + 1));
    return evidence_;
  }

  Convergence solve_warp(int level) {
    for (int pair = 0; pair < pairs_; ++pair)
      executor_.launch(kernels::Copy{gadim_.constraint(pair), evidence_of(level, pair).linearise(flow_of(pair))});
    const Convergence progress = gadim_.solve(flow_, stop_rule(settings_));
    if (settings_.median == MedianFilter::kNone) return progress;
    for (int pair = 0; pair < pairs_; ++pair)
      executor_.launch(kernels::Median<false>{spare_.slice(2 * pair, 2), flow_of(pair)});
    std::swap(flow_, spare_);
    return progress;
  }

  Executor& executor_;
  FlowSettings settings_;
  int pairs_;
  Pyramid pyramid_;
  std::vector<Plane> frames_;  // of each level: a and b of each pair in turn
  Evidence evidence_;
  Gadim gadim_;
  Plane flow_;
  Plane spare_;
  Verdict verdict_;
};

}  // namespace

std::unique_ptr<BlockMethod> make_tensor_method(Executor& executor, Size frame, int pairs,
                                                const FlowSettings& settings) {
  return std::make_unique<TensorMethod>(executor, frame, pairs, settings);
}

}  // namespace eddyline
