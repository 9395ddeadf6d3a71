// What the windows keep of a field: its slope at edges and walls, and its waves under a fixed window.
#include <complex>
#include <numbers>

#include "support.hpp"

namespace eddyline::test {
namespace {

class Resolution : public testing::TestWithParam<Preset> {};
INSTANTIATE_TEST_SUITE_P(All, Resolution, testing::Values(Preset::kFast, Preset::kBalanced, Preset::kAccurate),
                         [](const auto& preset) { return variants().at(preset.index).name; });

TEST_P(Resolution, AFixedWindowHasTheGaussiansTransferFunction) {
  constexpr Size kFrame{320, 96};
  synth::Random random(11);
  for (unsigned seed = 1; seed <= 5; ++seed) {
    const double radius = random.uniform(5, 24);
    const double wavelength = random.uniform(32, 96);
    const double amplitude = random.uniform(0.2, 1);
    const auto wave = [=](Point at) { return std::sin(2 * std::numbers::pi * at.x / wavelength); };
    const Pair pair = particle_pair(
        [=](Point at) {
          return Point{1.3, amplitude * wave(at)};
        },
        {.size = kFrame, .noise = random.uniform(0.005, 0.04), .seed = seed});
    const Field field =
        measure(pair, {.preset = GetParam(), .report_windows = true, .fixed_windows = true, .radius = radius});
    const Where away = [=](double x, double /*y*/) { return x > 2 * radius && x < kFrame.width - 2 * radius; };
    const double kept =
        mean_over(field, away, [&](std::size_t k, Point at) { return field.v[k] * wave(at); }) /
        mean_over(field, away, [&](std::size_t /*k*/, Point at) { return amplitude * wave(at) * wave(at); });
    const double allowed = GetParam() == Preset::kFast ? 0.05 : 0.03;  // as docs/measuring.md states
    EXPECT_NEAR(kept, std::exp(-std::pow(std::numbers::pi * radius / wavelength, 2)), allowed)
        << radius << " px, " << wavelength << " px";
    EXPECT_THAT(field.window_major, testing::Each(testing::FloatEq(static_cast<float>(radius))));
  }
}

TEST_P(Resolution, AFixedWindowsUncertaintyHoldsWhatItSmoothsAway) {
  const Pair pair = particle_pair(FlowKind::kVortex, 8, {.size = {192, 160}});
  const Field field = measure(pair, {.preset = GetParam(), .fixed_windows = true, .radius = 32});
  const Audit found = audit(field, pair.flow, inside(pair.a.size));
  EXPECT_GT(found.error, 0.2);
  EXPECT_EQ(found.misled, 0);
}

TEST_P(Resolution, PenalisingDivergenceDoesNotSpoilTheFlowAroundAMask) {
  constexpr Size kFrame{192, 192};
  const auto radius = [](double x, double y) { return std::hypot(x - 96, y - 96); };
  const synth::Flow around_cylinder = [&](Point at) {
    const std::complex<double> z = radius(at.x, at.y) < 24 ? 24.0 : std::complex(at.x - 96, at.y - 96);
    const std::complex<double> conjugate = 3.0 * (1.0 - 32.0 * 32.0 / (z * z));
    return Point{conjugate.real(), -conjugate.imag()};
  };
  const Pair pair = particle_pair(around_cylinder, {.size = kFrame});
  Pair body = pair;
  body.paint([&](int x, int y, double /*value*/) { return radius(x, y) < 32 ? 1 : 0; });
  const auto error = [&](bool incompressible) {
    PivEngine engine(kFrame, {.preset = GetParam(), .incompressible = incompressible}, kCpu);
    engine.set_mask(body.a.view());
    return mean_error(engine.process(pair.a.view(), pair.b.view()), around_cylinder,
                      [&](double x, double y) { return radius(x, y) > 36 && radius(x, y) < 72; });
  };
  EXPECT_LT(error(true), 1.2 * error(false));
}

class Slopes : public testing::TestWithParam<Variant> {};
INSTANTIATE_TEST_SUITE_P(All, Slopes,
                         testing::Values(Variant{"balanced", {}}, Variant{"accurate", {.preset = Preset::kAccurate}},
                                         Variant{"fixed", {.fixed_windows = true, .radius = 16}}),
                         testing::PrintToStringParamName());

// A weighted mean under a window of sigma 10 px that is cut in half is wrong by 8 px times the gradient: 0.16 px here.
TEST_P(Slopes, ALinearFieldKeepsItsSlopeUpToEdgesAndWalls) {
  constexpr Size kFrame{224, 192};
  synth::Random random(3);
  for (unsigned seed = 1; seed <= 3; ++seed) {
    const double angle = random.uniform(0, 2 * std::numbers::pi);
    const Point normal{std::cos(angle), std::sin(angle)};
    const auto height = [=](double x, double y) { return 50 + (x - 112) * normal.x + (y - 96) * normal.y; };
    const synth::Flow shear = [=](Point at) {
      return Point{-0.02 * height(at.x, at.y) * normal.y, 0.02 * height(at.x, at.y) * normal.x};
    };
    const Pair pair = particle_pair(shear, {.size = kFrame, .noise = 0.04, .unpaired = 0.05, .seed = seed});
    PivEngine engine(kFrame, GetParam().settings, kCpu);
    const Where edge = [&](double x, double y) { return !inside(kFrame, 8)(x, y); };
    EXPECT_LT(mean_error(engine.process(pair.a.view(), pair.b.view()), shear, edge), 0.04) << seed;

    synth::Frame wall = synth::Frame::black(kFrame);
    for (int y = 0; y < kFrame.height; ++y) {
      for (int x = 0; x < kFrame.width; ++x) wall.at(x, y) = height(x, y) < 0 ? 1 : 0;
    }
    const ImageView mask = wall.view();
    engine.set_mask(mask);
    const Where beside = [&](double x, double y) {
      return height(x, y) > 1.5 && height(x, y) < 8 && inside(kFrame)(x, y);
    };
    EXPECT_LT(mean_error(engine.process(pair.a.view(), pair.b.view()), shear, beside),
              GetParam().settings.fixed_windows ? 0.07 : 0.05)
        << seed;
  }
}

}  // namespace
}  // namespace eddyline::test
