// No guess passes as a measurement.
#include "support.hpp"

namespace eddyline::test {
namespace {

class Flags : public testing::TestWithParam<Variant> {
 protected:
  static constexpr Size kFrame{256, 224};

  static double radius(double x, double y) { return std::hypot(x - 130, y - 110); }
  static Where within(double limit) {
    return [=](double x, double y) { return radius(x, y) < limit; };
  }
  static Where beyond(double limit) {
    return [=](double x, double y) { return radius(x, y) > limit && inside(kFrame)(x, y); };
  }
  static Field run(const Pair& pair) { return measure(pair, GetParam().settings); }

  static void expect_nan_only_where_masked(const Field& field) {
    for (const auto* values :
         {&field.u, &field.v, &field.correlation, &field.sigma_u, &field.sigma_v, &field.peak_ratio}) {
      for (std::size_t k = 0; k < values->size(); ++k) {
        ASSERT_TRUE(field.flag[k] == Flag::kMasked ? std::isnan((*values)[k]) : std::isfinite((*values)[k]));
      }
    }
  }
};
INSTANTIATE_TEST_SUITE_P(All, Flags, testing::ValuesIn(variants()), testing::PrintToStringParamName());

TEST_P(Flags, MaskedPixelsBiasNoNeighbour) {
  Pair pair = particle_pair(FlowKind::kUniform, 4, {.size = kFrame});
  Pair mask = pair;
  mask.paint([](int x, int y, double /*value*/) { return radius(x, y) < 50 ? 1 : 0; });
  PivEngine engine(kFrame, GetParam().settings, kCpu);
  engine.set_mask(mask.a.view());
  const Field clean = engine.process(pair.a.view(), pair.b.view());
  pair.paint([](int x, int y, double value) {
    return radius(x, y) >= 50 ? value : x % 3 == 0 ? std::nan("") : 50.0 * ((x ^ y) & 5);
  });
  const Field field = engine.process(pair.a.view(), pair.b.view());

  expect_nan_only_where_masked(field);
  EXPECT_THAT(field.u, testing::Pointwise(testing::NanSensitiveFloatEq(), clean.u));
  const auto masked = [&](std::size_t k, Point /*at*/) { return field.flag[k] == Flag::kMasked ? 1 : 0; };
  EXPECT_EQ(mean_over(field, within(49), masked), 1);
  EXPECT_EQ(mean_over(field, beyond(52), masked), 0);
  const Where rim = [](double x, double y) { return radius(x, y) > 52 && radius(x, y) < 64; };
  EXPECT_NEAR(mean_over(field, rim, [&](std::size_t k, Point at) { return field.u[k] - pair.flow(at).x; }), 0, 0.025);
  EXPECT_LT(share_flagged(field, rim), 0.1);
}

TEST_P(Flags, SaturatedAndBlankAreasGetNoInventedMotion) {
  for (const double level : {0.0, 1.0}) {
    Pair pair = particle_pair(FlowKind::kUniform, 4, {.size = kFrame});
    pair.paint([=](int x, int y, double value) { return radius(x, y) < 55 ? level : value; });
    const Field field = run(pair);
    expect_nan_only_where_masked(field);
    EXPECT_EQ(mean_over(field, within(36),
                        [&](std::size_t k, Point /*at*/) { return field.flag[k] == Flag::kNoSignal ? 1 : 0; }),
              1)
        << level;
    EXPECT_LT(mean_error(
                  field, [](Point /*at*/) { return Point{}; }, within(25)),
              0.1)
        << level;
    EXPECT_LT(share_flagged(field, beyond(75)), 0.01) << level;
    EXPECT_LT(mean_error(field, pair.flow, beyond(75)), 0.05) << level;
  }
}

TEST_P(Flags, WrongVectorsInAnUnseededHoleAreFlaggedOrUncertain) {
  Pair pair = particle_pair(FlowKind::kTurbulence, 7, {.size = kFrame, .noise = 0.02});
  synth::Random random(1);
  pair.paint([&](int x, int y, double value) { return radius(x, y) < 55 ? 0.02 * (2 + random.normal()) : value; });
  const Field field = run(pair);
  EXPECT_GT(share_flagged(field, within(36)), 0.9);
  EXPECT_LT(share_flagged(field, beyond(70)), 0.02);
  if (field.sigma_u.empty()) return;
  const auto wrong = [&](std::size_t k, Point at) { return error_at(field, k, pair.flow(at)) > 1 ? 1 : 0; };
  const double unnoticed = mean_over(field, inside(kFrame), [&](std::size_t k, Point at) {
    return field.flag[k] == Flag::kMeasured && std::max(field.sigma_u[k], field.sigma_v[k]) <= 0.3 ? wrong(k, at) : 0;
  });
  EXPECT_LT(unnoticed, 0.1 * mean_over(field, inside(kFrame), wrong));
}

TEST_P(Flags, UnrelatedFramesAreFlagged) {
  Pair pair = particle_pair(FlowKind::kUniform, 0, {.size = kFrame, .unpaired = 1});
  const Field field = run(pair);
  expect_nan_only_where_masked(field);
  EXPECT_GT(share_flagged(field, inside(kFrame)), GetParam().name == "fft" ? 0.97 : 0.995);
}

TEST_P(Flags, ConstantFramesHaveNoSignal) {
  for (const double level : {0.0, 0.3, 40000.0}) {
    Pair pair = particle_pair(FlowKind::kUniform, 0, {.size = {75, 66}});
    pair.paint([=](int /*x*/, int /*y*/, double /*value*/) { return level; });
    const Field field = run(pair);
    expect_nan_only_where_masked(field);
    EXPECT_THAT(field.flag, testing::Each(Flag::kNoSignal)) << level;
    EXPECT_THAT(field.u, testing::Each(0)) << level;
  }
}

TEST_P(Flags, IdenticalFramesGiveZero) {
  Pair pair = particle_pair(FlowKind::kUniform, 0, {.size = {120, 96}});
  pair.b = pair.a;
  const Field field = run(pair);
  expect_nan_only_where_masked(field);
  EXPECT_LT(mean_error(field, pair), 1e-3);
  EXPECT_EQ(share_flagged(field, inside(pair.a.size)), 0);
}

TEST(Shadowgraph, AWhiteBackgroundIsNotSaturation) {
  Pair pair = particle_pair(FlowKind::kUniform, 3, {.size = {160, 128}, .density = 0.02, .noise = 0});
  pair.paint([](int /*x*/, int /*y*/, double value) { return 1 - value; });
  const Field field = measure(pair);
  EXPECT_LT(mean_error(field, pair), 0.02);
  EXPECT_LT(share_flagged(field, inside(pair.a.size)), 0.01);
}

}  // namespace
}  // namespace eddyline::test
