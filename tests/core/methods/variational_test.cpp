// Becker's method against finite differences, and against the closed form of section 3.2.2 of his thesis.
#include <numbers>

#include "core/compute/plane.hpp"
#include "core/compute/reference/reference_executor.hpp"
#include "kernels/piv/catalogue.hpp"
#include "support.hpp"

namespace eddyline::test {
namespace {

using kernels::AdaptWindows;
using kernels::SoloTeam;
using kernels::Sym2;
using kernels::Vec2;

class Variational : public testing::Test {
 protected:
  static constexpr int kMiddle = 30;

  /// The field A (x, y), where A has the rows `u` and `v`, on nodes that are all in the domain.
  Plane affine_field(Vec2 u, Vec2 v) {
    Plane field(*executor, {2 * kMiddle + 1, 2 * kMiddle + 1}, 3);
    for (int c = 0; c < 3; ++c) {
      field.assign(
          [&](int x, int y) {
            return c == 2 ? 1 : kernels::kCell * dot(c == 0 ? u : v, {static_cast<float>(x), static_cast<float>(y)});
          },
          c);
    }
    return field;
  }

  std::unique_ptr<Executor> executor = make_reference_executor();
};

TEST_F(Variational, CorrelationDerivativesMatchFiniteDifferences) {
  const Pair pair = particle_pair(FlowKind::kUniform, 1.5, {.size = {64, 64}, .diameter = 4});
  Plane frames(*executor, pair.a.size, 2);
  for (int c = 0; c < 2; ++c) frames.assign([&](int x, int y) { return (c == 0 ? pair.a : pair.b).at(x, y); }, c);
  const kernels::PointCorrelation kernel{{}, frames, {}, {}, {}};
  const kernels::Footprint window({31.5F, 29.5F}, {40, 12, 20}, 0.01F);
  for (const Vec2 u : {Vec2{0.7F, 1.3F}, Vec2{-2.4F, 0.3F}}) {
    const auto exact = kernel.evaluate<true>(window, u, SoloTeam{});
    EXPECT_FLOAT_EQ(kernel.evaluate<false>(window, u, SoloTeam{})[0], exact[0]);
    constexpr float kStep = 0.02F;  // of u; the derivatives are in u / 2
    const auto slope = [&](int k, Vec2 direction) {
      return (kernel.evaluate<true>(window, u + kStep * direction, SoloTeam{})[k] -
              kernel.evaluate<true>(window, u - kStep * direction, SoloTeam{})[k]) /
             kStep;
    };
    const std::array<float, 5> numeric{slope(0, {1, 0}), slope(0, {0, 1}), slope(1, {1, 0}), slope(1, {0, 1}),
                                       slope(2, {0, 1})};
    for (int k = 0; k < 5; ++k) EXPECT_NEAR(exact[k + 1], numeric[k], 1e-3 * std::fabs(exact[0])) << k;
  }
}

TEST_F(Variational, ErrorModelDerivativesMatchFiniteDifferences) {
  const Plane field = affine_field({0.02F, 0.05F}, {-0.03F, 0.01F});
  const AdaptWindows kernel{{}, field, 100, 1};
  const Sym2 window{90, 25, 50};
  const auto d = AdaptWindows::directions(window);
  const kernels::Jet exact = kernel.error_jet(kMiddle, kMiddle, window, SoloTeam{});
  constexpr float kStep = 0.08F;
  const auto error = [&](int i, float di, int j, float dj) {
    return kernel.error(kMiddle, kMiddle, window + kStep * di * d[i] + kStep * dj * d[j], SoloTeam{});
  };
  EXPECT_NEAR(exact.value, error(0, 0, 0, 0), 1e-4 * exact.value);
  for (int k = 0; k < 3; ++k)
    EXPECT_NEAR(exact.gradient[k], (error(k, 1, 0, 0) - error(k, -1, 0, 0)) / (2 * kStep), 0.005 * exact.value);
  for (int k = 0; k < 6; ++k) {
    const int i = kernels::Jet::row(k);
    const int j = kernels::Jet::column(k);
    const float numeric =
        (error(i, 1, j, 1) - error(i, 1, j, -1) - error(i, -1, j, 1) + error(i, -1, j, -1)) / (4 * kStep * kStep);
    EXPECT_NEAR(exact.hessian[k], numeric, 0.03 * exact.value) << k;
  }
}

TEST_F(Variational, WindowsOnAffineFlowMatchTheClosedForm) {
  constexpr float kNoise = 60;
  for (const auto& [u, v] : {std::pair{Vec2{0.02F, 0}, Vec2{0, 0.02F}},
                             {Vec2{0.01F, 0.04F}, Vec2{-0.015F, 0.005F}},
                             {Vec2{0.06F, -0.05F}, Vec2{0.02F, 0.03F}}}) {
    const Plane field = affine_field(u, v);
    const Plane windows(*executor, field.size(), 3);
    put(windows, kMiddle, kMiddle, Sym2{32, 0, 32});
    const AdaptWindows kernel{windows, field, kNoise, 1};
    kernel(kMiddle, kMiddle);

    const Sym2 gram{u.x * u.x + v.x * v.x, u.x * u.y + v.x * v.y, u.y * u.y + v.y * v.y};
    const Sym2 expected = std::cbrt(kernels::square(kNoise / (4 * kernels::kPi)) * gram.determinant()) * gram.inverse();
    const Sym2 found = sym2(In(windows), kMiddle, kMiddle);
    const float tolerance = 0.03F * expected.largest_eigenvalue();
    EXPECT_NEAR(found.xx, expected.xx, tolerance);
    EXPECT_NEAR(found.xy, expected.xy, tolerance);
    EXPECT_NEAR(found.yy, expected.yy, tolerance);
  }
}

TEST_F(Variational, WindowsStayWithinTheirBounds) {
  for (const float gradient : {0.0F, 5.0F}) {
    const Plane field = affine_field({gradient, 0}, {0, 0});
    const Plane windows(*executor, field.size(), 3);
    put(windows, kMiddle, kMiddle, Sym2{32, 0, 32});
    for (int repeat = 0; repeat < 5; ++repeat) AdaptWindows{windows, field, 60, 1}(kMiddle, kMiddle);
    const Sym2 found = sym2(In(windows), kMiddle, kMiddle);
    EXPECT_GT(found.smallest_eigenvalue(), AdaptWindows::kLeastVariance);
    EXPECT_LT(found.largest_eigenvalue(), AdaptWindows::kLargestVariance);
    EXPECT_EQ(found.xx<4, gradient> 0);
  }
}

TEST_F(Variational, AdaptedWindowsCutTheErrorOfFixedOnes) {
  const Pair pair =
      particle_pair(FlowKind::kSinusoid, 2, {.size = {256, 192}, .density = 0.1, .noise = 0.02, .unpaired = 0.1});
  const double fixed =
      mean_error(measure(pair, {.method = PivMethod::kVariational, .variational = {.fixed_windows = true}}), pair);
  EXPECT_LT(mean_error(measure(pair, {.method = PivMethod::kVariational}), pair), 0.7 * fixed);
}

TEST_F(Variational, FindsAVortexFromRest) {
  const Pair pair = particle_pair(FlowKind::kVortex, 6, {.size = {256, 224}});
  EXPECT_LT(mean_error(measure(pair, {.method = PivMethod::kVariational,
                                      .max_displacement = 16,
                                      .variational = {.from_rest = true}}),
                       pair),
            0.12);
}

}  // namespace
}  // namespace eddyline::test
