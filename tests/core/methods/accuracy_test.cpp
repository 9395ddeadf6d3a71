// Fields against flows that are known in closed form.
#include <map>
#include <numbers>

#include "support.hpp"

namespace eddyline::test {
namespace {

class Accuracy : public testing::TestWithParam<Variant> {
 protected:
  static const PivSettings& settings() { return GetParam().settings; }
  /// The bounds are in the order of variants().
  static double bound(std::array<double, 5> bounds) {
    return bounds.at(std::ranges::find(variants(), GetParam().name, &Variant::name) - variants().begin());
  }
};
INSTANTIATE_TEST_SUITE_P(All, Accuracy, testing::ValuesIn(variants()), testing::PrintToStringParamName());

TEST_P(Accuracy, UniformShift) {
  const Pair pair = particle_pair(FlowKind::kUniform, 3.7, {.size = {200, 160}});
  const Field field = measure(pair, settings());
  EXPECT_LT(mean_error(field, pair), bound({0.02, 0.01, 0.006, 0.03, 0.02}));
  EXPECT_EQ(share_flagged(field, inside(pair.a.size, 4)), 0);
  EXPECT_GT(mean_over(field, inside(pair.a.size), [&](std::size_t k, Point /*at*/) { return field.correlation[k]; }),
            0.95);
}

TEST_P(Accuracy, NoisyTurbulence) {
  const Pair pair = particle_pair(FlowKind::kTurbulence, 5, {.size = {256, 192}, .unpaired = 0.05, .seed = 2});
  EXPECT_LT(mean_error(measure(pair, settings()), pair), bound({0.07, 0.05, 0.04, 0.13, 0.16}));
}

TEST_P(Accuracy, AnyFrameSizeGivesVectorsToTheEdges) {
  synth::Random random(7);
  for (const Size size : {Size{32, 32}, Size{33, 35}, Size{34, 131}, Size{257, 47}}) {
    const Point shift{random.uniform(-2, 2), random.uniform(-2, 2)};
    const Pair pair = particle_pair([=](Point /*at*/) { return shift; }, {.size = size, .density = 0.08});
    const Field field = measure(pair, settings());
    const Grid& grid = field.grid;
    EXPECT_LT(mean_error(field, pair.flow, inside(size, 0)), 0.1) << size.width << " x " << size.height;
    EXPECT_LE(std::max({grid.x0, grid.y0, size.width - 1 - grid.x(grid.columns - 1),
                        size.height - 1 - grid.y(grid.rows - 1)}),
              bound({4, 4, 4, 12, 4}));
    EXPECT_LE(grid.x(grid.columns - 1), size.width - 1);
  }
}

TEST_P(Accuracy, ARegionOfInterestKeepsTheFramesCoordinates) {
  Pair pair = particle_pair(FlowKind::kRotation, 5, {.size = {220, 200}});
  const Region roi{101, 30, 110, 90};
  pair.paint([&](int x, int y, double value) { return x < roi.x || y >= roi.y + roi.height ? std::nan("") : value; });
  PivSettings cropped = settings();
  cropped.roi = roi;
  const Field field = measure(pair, cropped);
  EXPECT_GT(field.grid.x0, roi.x);
  EXPECT_LT(field.grid.y(field.grid.rows - 1), roi.y + roi.height);
  EXPECT_LT(mean_error(field, pair.flow, [](double x, double y) { return x > 117 && x < 195 && y > 46 && y < 104; }),
            0.07);
}

class Presets : public testing::TestWithParam<Preset> {};
INSTANTIATE_TEST_SUITE_P(All, Presets, testing::Values(Preset::kFast, Preset::kBalanced, Preset::kAccurate),
                         [](const auto& preset) { return variants().at(preset.index).name; });

TEST_P(Presets, FindsUpTo64PixelsInAnyDirection) {
  for (const Point shift : {Point{64, 0}, Point{-45, 45}, Point{-64, -64}, Point{9, -31}}) {
    const Pair pair = particle_pair(
        [=](Point at) {
          return Point{shift.x, shift.y + (at.x - 160) / 100};
        },
        {.size = {320, 288}, .noise = 0.02, .unpaired = 0.1});
    EXPECT_LT(mean_error(measure(pair, {.preset = GetParam()}), pair.flow, inside(pair.a.size, 48)), 0.06)
        << shift.x << ", " << shift.y;
  }
}

TEST_P(Presets, SmallAndLargeParticles) {
  for (const auto& [diameter, density] : std::map<double, double>{{1.4, 0.08}, {6, 0.015}, {10, 0.005}}) {
    const Pair pair =
        particle_pair(FlowKind::kRotation, 4, {.size = {224, 192}, .density = density, .diameter = diameter});
    const Field field = measure(pair, {.preset = GetParam()});
    EXPECT_LT(mean_error(field, pair), 0.09) << diameter;
    EXPECT_LT(share_flagged(field, inside(pair.a.size)), 0.02) << diameter;
  }
}

double share_covered(const Field& field, const Pair& pair) {
  return mean_over(field, inside(pair.a.size), [&](std::size_t k, Point at) {
    const Point truth = pair.flow(at);
    return (std::fabs(field.u[k] - truth.x) <= field.sigma_u[k] ? 0.5 : 0) +
           (std::fabs(field.v[k] - truth.y) <= field.sigma_v[k] ? 0.5 : 0);
  });
}

TEST_P(Presets, AboutTwoThirdsOfTheErrorsLieWithinOneSigma) {
  for (const FlowKind kind : {FlowKind::kTurbulence, FlowKind::kWake}) {
    const Pair pair = particle_pair(kind, 6, {.size = {384, 320}, .noise = 0.02, .unpaired = 0.1, .seed = 3});
    const double covered = share_covered(measure(pair, {.preset = GetParam()}), pair);
    EXPECT_GT(covered, 0.55);
    EXPECT_LT(covered, GetParam() == Preset::kAccurate ? 0.87 : 0.8);  // it is cautious on very smooth flows
  }
}

TEST_P(Presets, TheUncertaintyHoldsInUnresolvedEddiesAndForTinyParticles) {
  // The eddies' amplitudes follow Kolmogorov's spectrum down to 16 px, where this seeding resolves few of them.
  const synth::Flow fine = [](Point at) {
    Point sum{2, 1};
    for (int k = 0; k < 32; ++k) {
      const double wavelength = 16 * std::pow(1.09, k);
      const Point along{std::cos(2.4 * k), std::sin(2.4 * k)};
      const double wave = 0.03 * std::cbrt(wavelength) *
                          std::cos(2 * std::numbers::pi * (at.x * along.x + at.y * along.y) / wavelength + k * k);
      sum = {sum.x - wave * along.y, sum.y + wave * along.x};
    }
    return sum;
  };
  for (const Pair& pair : {particle_pair(fine, {.size = {256, 192}, .density = 0.03}),
                           particle_pair(FlowKind::kTurbulence, 5, {.size = {256, 192}, .diameter = 1.1})}) {
    EXPECT_THAT(share_covered(measure(pair, {.preset = GetParam()}), pair),
                testing::AllOf(testing::Gt(0.55), testing::Lt(0.85)));
  }
}

TEST(Particles, ZeroDivergenceInsideTheirFitBridgesTheGaps) {
  const Pair pair = particle_pair(FlowKind::kTurbulence, 6, {.size = {192, 160}, .density = 0.015});
  EXPECT_LT(mean_error(measure(pair, {.preset = Preset::kAccurate, .incompressible = true}), pair),
            0.75 * mean_error(measure(pair, {.preset = Preset::kAccurate}), pair));
}

TEST_P(Presets, PenalisingDivergenceHelpsAPlanarFlow) {
  const Pair pair =
      particle_pair(FlowKind::kTurbulence, 5, {.size = {224, 192}, .density = 0.03, .noise = 0.02, .unpaired = 0.1});
  EXPECT_LT(mean_error(measure(pair, {.preset = GetParam(), .incompressible = true}), pair),
            0.92 * mean_error(measure(pair, {.preset = GetParam()}), pair));
}

TEST_P(Presets, FindTheSmallestParticlesFarAway) {
  for (const double diameter : {1.2, 1.5}) {
    for (const double density : {0.03, 0.1}) {
      const Pair pair = particle_pair(
          [](Point /*at*/) {
            return Point{38.1, -22.2};
          },
          {.size = {256, 224}, .density = density, .diameter = diameter});
      EXPECT_LT(mean_error(measure(pair, {.preset = GetParam()}), pair.flow, inside(pair.a.size, 40)), 0.1)
          << diameter << " px, " << density << " per pixel";
    }
  }
}

TEST_P(Presets, DoNotFitLargeUnpairedParticles) {
  const Pair pair = particle_pair(FlowKind::kUniform, 3.3, {.size = {224, 192}, .diameter = 7, .unpaired = 0.18});
  EXPECT_LT(mean_error(measure(pair, {.preset = GetParam()}), pair),
            mean_error(measure(pair, {.method = PivMethod::kFft}), pair));
}

TEST(Search, GoesFurtherWhenAsked) {
  const Pair pair = particle_pair([](Point /*at*/) { return Point{150.3, -40}; }, {.size = {640, 400}});
  EXPECT_LT(mean_error(measure(pair, {.preset = Preset::kFast, .max_displacement = 160}), pair.flow,
                       inside(pair.a.size, 100)),
            0.03);
}

TEST(Anchor, FirstGivesTheDisplacementOfTheParticleThatStartsAtTheNode) {
  constexpr double kStrain = 0.04;
  const Pair pair = particle_pair([](Point at) { return Point{10 + kStrain * at.x, 0}; }, {.size = {256, 128}});
  const auto from_start = [](Point at) { return Point{(10 + kStrain * at.x) / (1 - kStrain / 2), 0}; };
  EXPECT_LT(mean_error(measure(pair, {.anchor = Anchor::kFirst}), from_start, inside(pair.a.size, 32)), 0.02);
  EXPECT_GT(mean_error(measure(pair), from_start, inside(pair.a.size, 32)), 0.2);
}

TEST(Windows, LieAlongAShearLayer) {
  constexpr double kAngle = std::numbers::pi / 8;
  const auto across = [](double x, double y) { return (y - 96) * std::cos(kAngle) - (x - 128) * std::sin(kAngle); };
  const Pair pair = particle_pair(
      [&](Point at) {
        const double speed = 2 * std::tanh(across(at.x, at.y) / 6);
        return Point{speed * std::cos(kAngle), speed * std::sin(kAngle)};
      },
      {.size = {256, 192}, .noise = 0.02, .unpaired = 0.1});
  const Where layer = [&](double x, double y) { return std::fabs(across(x, y)) < 8 && std::fabs(x - 128) < 80; };
  for (const PivMethod method : {PivMethod::kAdaptive, PivMethod::kVariational}) {
    const Field field = measure(pair, {.method = method, .preset = Preset::kAccurate, .report_windows = true});
    EXPECT_NEAR(mean_over(field, layer, [&](std::size_t k, Point /*at*/) { return field.window_angle[k]; }), kAngle,
                0.1);
    EXPECT_GT(mean_over(field, layer,
                        [&](std::size_t k, Point /*at*/) { return field.window_major[k] / field.window_minor[k]; }),
              2.5);
  }
}

TEST(Fft, PlacesItsWindowsAsAsked) {
  const Pair pair = particle_pair(FlowKind::kUniform, 7, {.size = {200, 152}});
  const Field field = measure(pair, {.method = PivMethod::kFft, .fft = {{48, 24}, 0.75}});
  EXPECT_EQ(field.grid.spacing, 6);
  EXPECT_EQ(field.grid.columns, (200 - 24) / 6 + 1);
  EXPECT_EQ(field.grid.x0, 1 + 11.5);
  EXPECT_LT(mean_error(field, pair), 0.02);
  EXPECT_GT(mean_over(field, inside(pair.a.size), [&](std::size_t k, Point /*at*/) { return field.peak_ratio[k]; }), 3);
}

class Ensemble : public testing::TestWithParam<Variant> {};
INSTANTIATE_TEST_SUITE_P(All, Ensemble, testing::ValuesIn(variants().begin(), variants().end() - 1),
                         testing::PrintToStringParamName());

TEST_P(Ensemble, AHundredSparsePairsGiveAChannelProfile) {
  constexpr Size kFrame{160, 128};
  std::vector<Pair> pairs;
  for (unsigned seed = 1; seed <= 100; ++seed) {
    pairs.push_back(particle_pair(FlowKind::kChannel, 6,
                                  {.size = kFrame, .density = 0.002, .noise = 0.02, .unpaired = 0.1, .seed = seed}));
  }
  PivEngine engine(kFrame, GetParam().settings, kCpu);
  const Field& field =
      engine.process_ensemble(100, [&](int k) { return std::pair(pairs[k].a.view(), pairs[k].b.view()); });
  EXPECT_LT(mean_error(field, pairs[0]), GetParam().name == "fft" || GetParam().name == "fast" ? 0.1 : 0.05);
  EXPECT_LT(share_flagged(field, inside(kFrame)), 0.02);
  EXPECT_GT(mean_error(measure(pairs[0], GetParam().settings), pairs[0]), 0.2);
}

}  // namespace
}  // namespace eddyline::test
