// Horn and Schunck's energy: linearised and solved by conjugate gradients, or as it stands by a damped wave.
// Unlike the thesis's, the wave starts with Nesterov's damping, so that it does not overshoot, and pixels that would
// limit the time step get more mass.
#include <numbers>

#include "core/methods/flow/solver.hpp"
#include "core/numerics/solvers/conjugate_gradients.hpp"
#include "core/numerics/solvers/wave.hpp"
#include "kernels/flow/catalogue.hpp"

namespace eddyline {
namespace {

using namespace kernels;

// The data term's curvature in a poorly textured region, as a share of the mean squared gradient.
constexpr double kWeakestShare = 0.01;
// The time step allows this many times the membrane's curvature. With less, more pixels need extra mass.
constexpr float kHeadroom = 1.5F;

class MembraneSolver : public FlowSolver {
 public:
  MembraneSolver(Executor& executor, Size largest, const FlowSettings& settings)
      : executor_(executor),
        rule_(stop_rule(settings)),
        smoothness_(static_cast<float>(settings.smoothness)),
        term_{static_cast<float>(settings.gradient_weight)},
        work_(executor, largest, Weigh::kChannels + 3),
        sums_(executor, largest, 2) {}

  void start_level(const Evidence& evidence) override { work_.reset(size_of(evidence.first())); }

  double energy(Evidence& evidence, const In& flow) final {
    const Out tension = work_.slice(3, 2);
    work_.reset(size_of(flow));
    executor_.launch(MembraneProduct{tension, flow, work_, smoothness_});
    return evidence.energy(flow, term_) + sums_.mean_product(flow, tension) / 2;
  }

 protected:
  Executor& executor_;
  StopRule rule_;
  float smoothness_;
  DataTerm term_;
  Plane work_;
  Reducer sums_;
};

class LinearisedSolver final : public MembraneSolver {
 public:
  LinearisedSolver(Executor& executor, Size largest, const FlowSettings& settings)
      : MembraneSolver(executor, largest, settings), solver_(executor, largest) {}

  Convergence solve(Evidence& evidence, const Out& flow) override {
    const Out model = work_.slice(0, Weigh::kChannels);
    const Out inverse = work_.slice(Weigh::kChannels, 3);
    executor_.launch(Weigh{model, evidence.linearise(flow), flow, term_});
    executor_.launch(InvertDiagonal{inverse, model, 4 * smoothness_});
    const auto matrix = [&](const Out& product, const In& field) {
      executor_.launch(MembraneProduct{product, field, model, smoothness_});
    };
    return solver_.solve(flow, matrix, model.slice(Weigh::kForce, 2), inverse, rule_);
  }

 private:
  ConjugateGradients solver_;
};

class AcceleratedSolver final : public MembraneSolver {
 public:
  AcceleratedSolver(Executor& executor, Size largest, const FlowSettings& settings)
      : MembraneSolver(executor, largest, settings), wave_(executor, largest, 2, settings.scheme, settings.damping) {}

  Convergence solve(Evidence& evidence, const Out& flow) override {
    const In slope = evidence.linearise(flow).slice(0, 2);
    // The thesis chooses the damping for the membrane alone (3.114). Counting the data term too makes the wave settle
    // far sooner.
    const double lowest = smoothness_ * square(std::numbers::pi) / flow.width / flow.height +
                          kWeakestShare * lesser<double>(sums_.mean_product(slope, slope), smoothness_);
    const float highest = kHeadroom * MatchGradient::kMembraneCurvature * smoothness_;
    const Out valid = evidence.warp(flow).slice(WarpSecond::kValid);
    const auto gradient = [&](const Out& to, const In& at) {
      executor_.launch(
          MatchGradient{to, valid, work_.slice(0), evidence.first(), evidence.second(), at, smoothness_, highest});
    };
    return wave_.minimise(flow, gradient, {lowest, highest}, rule_);
  }

 private:
  Wave wave_;
};

}  // namespace

std::unique_ptr<FlowSolver> make_membrane_solver(Executor& executor, Size largest, const FlowSettings& settings) {
  if (settings.method == FlowMethod::kAccelerated)
    return std::make_unique<AcceleratedSolver>(executor, largest, settings);
  return std::make_unique<LinearisedSolver>(executor, largest, settings);
}

}  // namespace eddyline
