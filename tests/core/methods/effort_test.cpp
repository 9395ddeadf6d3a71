// The loop over hypotheses: it works only where there is trouble, keeps to its budget, and says what it did.
#include "support.hpp"

namespace eddyline::test {
namespace {

class Hypotheses : public testing::TestWithParam<unsigned> {
 protected:
  static constexpr Size kFrame{384, 320};

  static Effort effort_on(const Pair& pair, Preset preset) {
    return time_piv(pair.a.view(), pair.b.view(), {.preset = preset}, kCpu, 0).effort;
  }
  static synth::Seeding seeding(double unpaired = 0.05) {
    return {.size = kFrame, .unpaired = unpaired, .seed = GetParam()};
  }
};
INSTANTIATE_TEST_SUITE_P(Seeds, Hypotheses, testing::Range(1U, 7U));

TEST_P(Hypotheses, AFriendlyPairTakesNone) {
  const Pair pair =
      particle_pair(GetParam() % 2 == 0 ? FlowKind::kTurbulence : FlowKind::kWake, 2 + GetParam(), seeding());
  for (const Preset preset : {Preset::kFast, Preset::kBalanced}) {
    const Effort effort = effort_on(pair, preset);
    EXPECT_EQ(effort.tiles, 6 * 5);
    EXPECT_EQ(effort.budget_spent, 0);
    EXPECT_FALSE(effort.budget_ran_out);
  }
}

TEST_P(Hypotheses, AreTriedOnlyAroundTheTrouble) {
  Pair pair = particle_pair(FlowKind::kUniform, 6, seeding());
  const Pair unrelated = particle_pair(FlowKind::kUniform, 0, {.size = kFrame, .seed = 100 + GetParam()});
  const int left = 64 + 20 * static_cast<int>(GetParam());
  for (int k = 0; k < 80 * 80; ++k) pair.b.at(left + k % 80, 120 + k / 80) = unrelated.a.at(k % 80, k / 80);
  const Effort effort = effort_on(pair, Preset::kBalanced);
  EXPECT_GT(effort.budget_spent, 0);
  for (const HypothesisEffort& hypothesis : effort.hypotheses)
    EXPECT_LE(hypothesis.tiles_tried, 12 * hypothesis.rounds) << hypothesis.name;
}

TEST_P(Hypotheses, KeepToTheBudgetOnAnyFramesAndFlagWhatIsLeft) {
  Pair pair = particle_pair(FlowKind::kUniform, 0, seeding(1));
  synth::Random random(GetParam());
  if (GetParam() % 2 == 0) pair.paint([&](int /*x*/, int /*y*/, double /*value*/) { return random.uniform(); });
  if (GetParam() % 3 == 0) add_hot_pixels(pair, 0.002);
  for (const Preset preset : {Preset::kFast, Preset::kBalanced}) {
    EXPECT_THAT(effort_on(pair, preset).budget_spent, testing::AllOf(testing::Gt(0), testing::Le(1)));
    EXPECT_GT(share_flagged(measure(pair, {.preset = preset}), inside(kFrame, 0)), 0.99);
  }
  EXPECT_TRUE(effort_on(pair, Preset::kFast).budget_ran_out);
  EXPECT_GT(measure(pair, {.preset = Preset::kFast}).unfinished_share, 0.9);
}

TEST_P(Hypotheses, TheSummaryCountsTheTilesOfAStaticLayer) {
  Pair pair = particle_pair(FlowKind::kUniform, 7, seeding());
  const double columns = 2 + GetParam() % 4;
  add_background(pair, 0.2, [=](double x, double /*y*/) { return x < 64 * columns; });
  const HypothesisEffort layer = effort_on(pair, Preset::kBalanced).hypotheses.at(0);
  EXPECT_EQ(layer.name, "static layer");
  EXPECT_EQ(layer.rounds, 1);
  EXPECT_GE(layer.tiles_taken, 5 * columns);
  EXPECT_LE(layer.tiles_taken, 5 * (columns + 1));
}

}  // namespace
}  // namespace eddyline::test
