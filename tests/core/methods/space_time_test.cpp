// The cosine transform, GADIM, and the source method's preconditioner.
#include <random>

#include "core/api/backends.hpp"
#include "core/methods/flow/block_method.hpp"
#include "core/methods/flow/gadim.hpp"
#include "support.hpp"

namespace eddyline::test {
namespace {

TEST(CosineTransform, TurnsACosineIntoOneModeAtAnyLength) {
  const auto executor = choose_backend(kCpu).executor;
  Cosines cosines(*executor);
  for (int width = 1; width < 100; width += width < 20 ? 1 : 7) {
    const Size size{width, 1 + width * 5 % 67};
    const auto wave = [](int at, int length) {
      const int mode = 2 * length / 3;
      return std::sqrt((mode == 0 ? 1.0 : 2.0) / length) * std::cos(std::numbers::pi * mode * (at + 0.5) / length);
    };
    Plane plane(*executor, size);
    const Plane spare(*executor, size);
    plane.assign([&](int x, int y) { return wave(x, size.width) * wave(y, size.height); });
    const std::vector<float> given = download(*executor, plane);
    std::vector<float> modes(given.size());
    modes[2 * size.height / 3 * width + 2 * width / 3] = 1;
    cosines.in_space(plane, spare, false);
    ASSERT_THAT(download(*executor, plane), testing::Pointwise(testing::FloatNear(1e-5F), modes)) << width;
    cosines.in_space(plane, spare, true);
    ASSERT_THAT(download(*executor, plane), testing::Pointwise(testing::FloatNear(1e-5F), given)) << width;
  }
}

/// The tensor model's energy in doubles, and its minimum by Chambolle and Pock's primal-dual method.
struct TensorProblem {
  static constexpr std::array kSides{9, 7, 5};
  static constexpr std::array kSteps{1, 9, 63};
  static constexpr int kNodes = 315;
  static constexpr double kSmoothness = 0.3;
  static constexpr double kTimeWeight = 2;
  using Flow = std::vector<std::array<double, 2>>;
  using Terms = std::array<double, 7>;  // differences of u and v along x, y and t; and the data's residual
  std::vector<std::array<double, 3>> data;

  static int next(int k, int axis) { return k / kSteps[axis] % kSides[axis] + 1 < kSides[axis] ? k + kSteps[axis] : k; }
  Terms terms(const Flow& u, int k) const {
    Terms t{};
    for (int j = 0; j < 6; ++j) t[j] = u[next(k, j / 2)][j % 2] - u[k][j % 2];
    t[6] = data[k][0] * u[k][0] + data[k][1] * u[k][1] + data[k][2];
    return t;
  }
  static double in_space(const Terms& t) { return std::hypot(std::hypot(t[0], t[1]), t[2], t[3]); }
  double energy(const Flow& u) const {
    double sum = 0;
    for (int k = 0; k < kNodes; ++k) {
      const Terms t = terms(u, k);
      sum += std::fabs(t[6]) + kSmoothness * in_space(t) + kTimeWeight / 2 * (t[4] * t[4] + t[5] * t[5]);
    }
    return sum;
  }
  double least() const {
    constexpr double kStep = 0.25;
    Flow u(kNodes);
    Flow ahead = u;
    std::vector<Terms> dual(kNodes);
    for (int iteration = 0; iteration < 3000; ++iteration) {
      const Flow last = u;
      for (int k = 0; k < kNodes; ++k) {
        Terms& p = dual[k];
        std::ranges::transform(p, terms(ahead, k), p.begin(), [](double a, double b) { return a + kStep * b; });
        const double excess = std::max(in_space(p) / kSmoothness, 1.0);
        p[6] = std::clamp(p[6], -1.0, 1.0);
        for (int j = 0; j < 6; ++j) {
          p[j] /= j < 4 ? excess : 1 + kStep / kTimeWeight;
          u[next(k, j / 2)][j % 2] -= kStep * p[j];
          u[k][j % 2] += kStep * (p[j] - (j < 2 ? data[k][j] * p[6] : 0));
        }
      }
      for (int k = 0; k < 2 * kNodes; ++k) ahead[k / 2][k % 2] = 2 * u[k / 2][k % 2] - last[k / 2][k % 2];
    }
    return energy(u);
  }
};

TEST(Gadim, ReachesTheEnergyOfAnIndependentSolver) {
  const auto executor = choose_backend(kCpu).executor;
  std::mt19937 random(5);
  std::uniform_real_distribution<double> unit(-1, 1);
  TensorProblem problem;
  const Size size{9, 7};
  Gadim gadim(*executor, size, 5, TensorProblem::kSmoothness, TensorProblem::kTimeWeight);
  gadim.start_level(size);
  for (int k = 0; k < TensorProblem::kNodes; ++k) {
    const std::array slope{unit(random), unit(random)};
    problem.data.push_back(
        {slope[0], slope[1], slope[0] * (k % 9 < 4 ? 1 : -1) + 0.005 * k * slope[1] + 0.2 * unit(random)});
    for (int c = 0; c < 3; ++c) gadim.constraint(k / 63)(k % 9, k / 9 % 7, c) = static_cast<float>(problem.data[k][c]);
  }
  const Plane flow(*executor, size, 10);
  EXPECT_TRUE(gadim.solve(flow, {1e-5, 5000}).converged);
  TensorProblem::Flow found(TensorProblem::kNodes);
  for (int k = 0; k < TensorProblem::kNodes; ++k)
    found[k] = {flow(k % 9, k / 9 % 7, k / 63 * 2), flow(k % 9, k / 9 % 7, k / 63 * 2 + 1)};
  EXPECT_NEAR(problem.energy(found) / problem.least(), 1, 1e-3);
}

/// Section 5.1 of Andreev, Scherzer and Zulehner.
TEST(Source, TwentyIterationsCutTheResidualByAMillionAtEveryResolution) {
  const auto executor = choose_backend(kCpu).executor;
  FlowSettings settings(FlowMethod::kSource);
  settings.tolerance = 1e-6;
  for (int scale = 1; scale <= 128; scale *= 2) {
    const Size size{3 * scale, 4 * scale};
    const auto block_at = [&](int left, int top) {
      std::vector<float> pixels(static_cast<std::size_t>(size.width) * size.height);
      for (int k = 0; k < scale * scale; ++k)
        pixels[(top * scale + k / scale) * size.width + left * scale + k % scale] = 1;
      return pixels;
    };
    const std::array frames{block_at(1, 1), block_at(1, 2)};
    const auto method = make_source_method(*executor, size, 1, settings);
    method->take(0, pixels_of({frames[0].data(), size}, {}), pixels_of({frames[1].data(), size}, {}));
    const Convergence progress = method->solve();
    EXPECT_TRUE(progress.converged);
    EXPECT_LE(progress.iterations, 20) << scale;
    RecordProperty("iterations_" + std::to_string(scale), progress.iterations);
  }
}

}  // namespace
}  // namespace eddyline::test
