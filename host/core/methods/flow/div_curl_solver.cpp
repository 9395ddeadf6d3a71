// The second-order regulariser for fluids, on a staggered grid, by conjugate gradients. At the frame's edge it also
// weakly penalises the normal derivative.
#include "core/methods/flow/solver.hpp"
#include "core/numerics/solvers/conjugate_gradients.hpp"
#include "kernels/flow/catalogue.hpp"

namespace eddyline {
namespace {

using namespace kernels;

Size staggered(Size pixels) { return {pixels.width + 1, pixels.height + 1}; }

class DivCurlSolver final : public FlowSolver {
 public:
  DivCurlSolver(Executor& executor, Size largest, const FlowSettings& settings)
      : executor_(executor),
        rule_(stop_rule(settings)),
        smoothness_(static_cast<float>(settings.smoothness)),
        term_{static_cast<float>(settings.gradient_weight)},
        model_(executor, largest, Weigh::kChannels),
        terms_(executor, largest, DivCurlTerms::kChannels),
        faces_(executor, staggered(largest), 2),
        force_(executor, faces_.size(), 2),
        inverse_(executor, faces_.size(), 3),
        solver_(executor, faces_.size()),
        sums_(executor, faces_.size(), 2) {}

  void start_level(const Evidence& evidence) override {
    const Size size = size_of(evidence.first());
    for (Plane* plane : {&model_, &terms_}) plane->reset(size);
    for (Plane* plane : {&faces_, &force_, &inverse_}) plane->reset(staggered(size));
  }

  Convergence solve(Evidence& evidence, const Out& flow) override {
    executor_.launch(Weigh{model_, evidence.linearise(flow), flow, term_});
    executor_.launch(InvertDiagonal{inverse_, model_, DivCurlProduct::kDiagonal * smoothness_});
    executor_.launch(ToFaces{force_, model_.slice(Weigh::kForce, 2), 0.5F});
    executor_.launch(ToFaces{faces_, flow});
    const auto matrix = [this](const Out& product, const In& faces) { multiply(product, faces); };
    const Convergence progress = solver_.solve(faces_, matrix, force_, inverse_, rule_);
    executor_.launch(ToCentres{flow, faces_});
    return progress;
  }

  /// The regulariser's part is evaluated on the faces of the last solve.
  double energy(Evidence& evidence, const In& flow) override {
    model_.reset(size_of(flow));
    multiply(force_, faces_);
    const double faces_per_pixel = (1 + 1.0 / flow.width) * (1 + 1.0 / flow.height);
    return evidence.energy(flow, term_) + faces_per_pixel * sums_.mean_product(faces_, force_) / 2;
  }

 private:
  void multiply(const Out& product, const In& faces) {
    executor_.launch(DivCurlTerms{terms_, faces, model_});
    executor_.launch(DivCurlProduct{product, faces, terms_, smoothness_, kRimShare * smoothness_});
  }

  Executor& executor_;
  StopRule rule_;
  float smoothness_;
  DataTerm term_;
  Plane model_;
  Plane terms_;
  Plane faces_;
  Plane force_;
  Plane inverse_;
  ConjugateGradients solver_;
  Reducer sums_;
};

}  // namespace

std::unique_ptr<FlowSolver> make_div_curl_solver(Executor& executor, Size largest, const FlowSettings& settings) {
  return std::make_unique<DivCurlSolver>(executor, largest, settings);
}

}  // namespace eddyline
