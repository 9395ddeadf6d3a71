// What the tools' public functions do not show.
#include <numeric>
#include <random>

#include "core/api/backends.hpp"
#include "core/methods/tools/poisson.hpp"
#include "core/methods/tools/projector.hpp"
#include "support.hpp"

namespace eddyline::test {
namespace {

TEST(Projector, HasItsAdjoint) {
  const auto executor = choose_backend(kCpu).executor;
  std::mt19937 random(3);
  const auto draw = [&](int /*x*/, int /*y*/) { return std::uniform_real_distribution<double>(-1, 1)(random); };
  for (const int side : {8, 17, 32, 45}) {
    const std::vector<double> angles{0, 45, 90, 180 * draw(0, 0), 360 * draw(0, 0)};
    const tools::Projector projector(*executor, side, angles);
    Plane images(*executor, {side, side}, 2);
    Plane rows(*executor, {side, 5}, 2);
    images.assign(draw);
    rows.assign(draw);
    projector.forward(rows.slice(1), images.slice(0));
    projector.adjoint(images.slice(1), rows.slice(0));
    const auto product = [&](const In& two) {
      const std::vector<float> first = download(*executor, two);
      return std::inner_product(first.begin(), first.end(), download(*executor, two, 1).begin(), 0.0);
    };
    EXPECT_NEAR(product(images), product(rows), 1e-3) << side;
  }
}

/// The thesis's (3.103), whose solution is exp(x + y / 2).
TEST(Poisson, NeedsAFortiethOfJacobisIterationsForTheSameError) {
  constexpr int kSide = 100;
  constexpr double kStep = 1.0 / (kSide - 1);
  const auto exact = [](int k) { return std::exp(kStep * (k % kSide + std::floor(1.0 * k / kSide) / 2)); };
  const auto on_edge = [](int k) { return k % kSide % (kSide - 1) == 0 || k / kSide % (kSide - 1) == 0; };
  const auto error_of = [&](const auto& values) {
    double worst = 0;
    for (int k = 0; k < kSide * kSide; ++k) worst = std::max(worst, std::fabs(values[k] - exact(k)));
    return worst;
  };
  const auto executor = choose_backend(kCpu).executor;
  const Raster valid{{kSide, kSide}, std::vector<float>(std::size_t{kSide} * kSide, 1)};
  Raster known = valid;
  for (int k = 0; k < kSide * kSide; ++k) known.values[k] = on_edge(k) ? static_cast<float>(exact(k)) : kernels::kNan;
  Plane source(*executor, valid.size);
  source.assign([&](int x, int y) { return -1.25 * kStep * kStep * exact(y * kSide + x); });
  const Solution wave = tools::solve_poisson(*executor, source, valid, known, 0, PressureSettings().wave);
  EXPECT_TRUE(wave.convergence.converged);
  EXPECT_LE(wave.convergence.iterations, 577);
  EXPECT_LT(error_of(wave.image.values), 1e-4);

  std::vector<double> jacobi(valid.values.size());
  for (int k = 0; k < kSide * kSide; ++k) jacobi[k] = on_edge(k) ? exact(k) : 0;
  std::vector<double> next = jacobi;
  const std::vector<float> given = download(*executor, source);
  for (int iteration = 0; iteration < 40 * wave.convergence.iterations; ++iteration, jacobi.swap(next)) {
    const double* last = jacobi.data();
    for (int y = 1; y + 1 < kSide; ++y) {
      for (int k = y * kSide + 1; k + 1 < (y + 1) * kSide; ++k)
        next[k] = (last[k - 1] + last[k + 1] + last[k - kSide] + last[k + kSide] + given[k]) / 4;
    }
  }
  EXPECT_GT(error_of(jacobi), error_of(wave.image.values));
  RecordProperty("iterations", wave.convergence.iterations);
}

}  // namespace
}  // namespace eddyline::test
