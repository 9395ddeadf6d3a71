// Dense flow through the public interface, on scenes whose motion is known.
#include "eddyline/flow.hpp"

#include "support.hpp"

namespace eddyline::test {
namespace {

constexpr Size kScene{96, 72};

/// A cloudy pattern without particles, defined at every point.
class Clouds {
 public:
  explicit Clouds(unsigned seed) {
    synth::Random random(seed);
    for (int k = 0; k < 24; ++k) {
      const double number = 0.08 * std::pow(1.11, k);
      const double angle = random.uniform(0, 7);
      waves_.push_back(
          {number * std::cos(angle), number * std::sin(angle), random.uniform(0, 7), 0.02 / std::sqrt(number)});
    }
  }
  double operator()(double x, double y) const {
    double sum = 0.5;
    for (const auto& [kx, ky, phase, height] : waves_) sum += height * std::sin(kx * x + ky * y + phase);
    return sum;
  }

 private:
  std::vector<std::array<double, 4>> waves_;
};

template <class First, class Second>
Pair painted_pair(const synth::Flow& flow, const First& first, const Second& second) {
  Pair pair{flow, {kScene, {}}, {kScene, {}}};
  for (int y = 0; y < kScene.height; ++y) {
    for (int x = 0; x < kScene.width; ++x) {
      pair.a.pixels.push_back(static_cast<float>(first(x, y)));
      pair.b.pixels.push_back(static_cast<float>(second(x, y)));
    }
  }
  return pair;
}

/// A shift with a stretch, whose vectors sit at the first frame.
Pair drifting_clouds(unsigned seed) {
  const Clouds clouds(seed);
  const synth::Flow flow = [](Point p) { return Point{1.3 + 0.04 * p.x, -2.4}; };
  return painted_pair(
      flow,
      [&](int x, int y) {
        return clouds(x + flow({1.0 * x, 0}).x, y - 2.4);
      },
      clouds);
}

Field dense(const Pair& pair, const FlowSettings& settings, const Compute& compute = kCpu) {
  return FlowEngine(pair.a.size, settings, compute).process(pair.a.view(), pair.b.view());
}

class FlowMethods : public testing::TestWithParam<FlowMethod> {};
INSTANTIATE_TEST_SUITE_P(All, FlowMethods,
                         testing::Values(FlowMethod::kRobust, FlowMethod::kOsb, FlowMethod::kBrox,
                                         FlowMethod::kAccelerated, FlowMethod::kHornSchunck, FlowMethod::kDivCurl));

TEST_P(FlowMethods, FindTheDriftOfCloudsWhateverTheGainAndThreads) {
  Pair pair = drifting_clouds(4);
  FlowEngine engine(kScene, FlowSettings(GetParam()), {Backend::kCpu, 1});
  const Field field = engine.process(pair.a.view(), pair.b.view());
  EXPECT_LT(mean_error(field, pair.flow, inside(kScene, 8)), 0.08);
  EXPECT_EQ(share_flagged(field, inside(kScene, 8)), 0);
  EXPECT_EQ(share_flagged(field, [](double /*x*/, double y) { return y < 2; }), 1);  // they leave the frame
  EXPECT_TRUE(engine.convergence().converged);
  EXPECT_GT(engine.convergence().energy, 0);
  EXPECT_EQ(dense(pair, FlowSettings(GetParam()), {Backend::kCpu, 2}).u, field.u);
  pair.paint([](int /*x*/, int /*y*/, double value) { return 3000 * value + 700; });
  EXPECT_LT(distance(engine.process(pair.a.view(), pair.b.view()), field), 2e-3);
}

TEST_P(FlowMethods, IgnoreWhatIsMasked) {
  Pair pair = drifting_clouds(5);
  const Where patch = [](double x, double y) { return x >= 40 && x < 56 && y >= 28 && y < 44; };
  pair.paint([&](int x, int y, double value) { return patch(x, y) ? std::nan("") : value; });
  const Pair mask = painted_pair({}, patch, patch);
  FlowEngine engine(kScene, FlowSettings(GetParam()), kCpu);
  EXPECT_THROW(engine.process(pair.a.view(), pair.b.view()), InvalidImage);
  engine.set_mask(mask.a.view());
  const Field& field = engine.process(pair.a.view(), pair.b.view());
  for (std::size_t k = 0; k < field.u.size(); ++k) {
    ASSERT_EQ(std::isnan(field.u[k]), mask.a.pixels[k] != 0);
    ASSERT_EQ(field.flag[k] == Flag::kMasked, mask.a.pixels[k] != 0);
  }
  EXPECT_LT(mean_error(field, pair.flow, [&](double x, double y) { return inside(kScene, 22)(x, y) && !patch(x, y); }),
            0.12);
}

TEST_P(FlowMethods, ClaimNothingOnBlankFramesAndSayWhenTheyRunOut) {
  const auto grey = [](int /*x*/, int /*y*/) { return 0.3; };
  const Field field = dense(painted_pair({}, grey, grey), FlowSettings(GetParam()));
  EXPECT_THAT(field.flag, testing::Each(Flag::kNoSignal));
  EXPECT_THAT(field.u, testing::Each(0));

  FlowSettings hasty(GetParam());
  hasty.max_iterations = 1;
  hasty.tolerance = 1e-7;
  FlowEngine engine(kScene, hasty, kCpu);
  const Pair pair = drifting_clouds(1);
  engine.process(pair.a.view(), pair.b.view());
  EXPECT_FALSE(engine.convergence().converged);
  EXPECT_GT(engine.convergence().residual, hasty.tolerance);
}

TEST(Flow, KeepsAMotionEdgeSharpAndFindsWhatItCovers) {
  const Clouds ground(2);
  const Clouds cover(3);
  const Where card = [](double x, double y) { return x >= 24 && x < 60 && y >= 18 && y < 54; };
  const auto scene = [&](int shift) {
    return [&, shift](int x, int y) { return card(x - shift, y) ? cover(x - shift, y) + 0.4 : ground(x, y); };
  };
  const Pair pair = painted_pair([&](Point p) { return Point{card(p.x, p.y) ? 5.0 : 0, 0}; }, scene(0), scene(5));
  const Where covered = [&](double x, double y) { return card(x - 5, y) && !card(x, y); };
  const Where seen = [&](double x, double y) { return !covered(x, y); };
  FlowSettings settings;
  settings.cross_check = true;
  const Field field = dense(pair, settings);
  const auto occluded = [&](std::size_t k, Point /*at*/) { return field.flag[k] == Flag::kReplaced ? 1.0 : 0.0; };
  EXPECT_GT(mean_over(field, covered, occluded), 0.7);
  EXPECT_LT(mean_over(field, seen, occluded), 0.03);
  EXPECT_LT(mean_error(field, pair.flow, seen),
            0.5 * mean_error(dense(pair, FlowSettings(FlowMethod::kHornSchunck)), pair.flow, seen));
}

TEST(Flow, FlagsUnrelatedFrames) {
  const auto frame = [](unsigned seed) {
    return particle_pair(FlowKind::kUniform, 1, {.size = kScene, .seed = seed}).a;
  };
  EXPECT_GT(share_flagged(dense({{}, frame(1), frame(2)}, FlowSettings()), inside(kScene, 0)), 0.9);
}

TEST(Flow, DivCurlBeatsTheMembraneOnAVortexAtTheMiddleAnchor) {
  const Pair pair = particle_pair(FlowKind::kVortex, 3, {.size = {96, 96}, .seed = 6});
  const auto error = [&](FlowMethod method, Anchor anchor) {
    FlowSettings settings(method);
    settings.anchor = anchor;
    return mean_error(dense(pair, settings), pair);
  };
  const double best = error(FlowMethod::kDivCurl, Anchor::kMiddle);
  EXPECT_LT(best, error(FlowMethod::kHornSchunck, Anchor::kMiddle));
  EXPECT_LT(best, 0.7 * error(FlowMethod::kDivCurl, Anchor::kFirst));
}

TEST(Flow, TakesARegionAndAnyPyramidFactor) {
  const Pair pair = drifting_clouds(7);
  for (const double factor : {0.37, 0.9}) {
    FlowSettings settings;
    settings.pyramid_factor = factor;
    settings.roi = Region{20, 10, 61, 50};
    const Field field = dense(pair, settings);
    EXPECT_EQ(field.grid.x(0), 20);
    EXPECT_EQ(field.grid.rows, 50);
    EXPECT_LT(mean_error(field, pair.flow, inside(kScene, 24)), 0.08) << factor;
  }
}

TEST(Flow, RefusesSettingsOutOfRange) {
  for (double FlowSettings::*number :
       {&FlowSettings::smoothness, &FlowSettings::gradient_weight, &FlowSettings::presmoothing,
        &FlowSettings::pyramid_factor, &FlowSettings::tolerance}) {
    for (const double value : {-1.0, 1e9, std::nan("")}) {
      FlowSettings settings;
      settings.*number = value;
      EXPECT_THROW(FlowEngine(kScene, settings, kCpu), InvalidArgument);
    }
  }
  EXPECT_THROW(FlowSettings(static_cast<FlowMethod>(99)), InvalidArgument);
}

TEST(FlowSequence, GivesEachPairsFieldInOrder) {
  const std::array pairs{particle_pair(FlowKind::kUniform, 1, {.size = {40, 32}}),
                         particle_pair(FlowKind::kVortex, 2, {.size = {40, 32}})};
  FlowEngine engine({40, 32}, FlowSettings(), kCpu);
  std::vector<std::vector<float>> found;
  engine.process_sequence(
      2, [&](int k) { return std::pair(pairs[k].a.view(), pairs[k].b.view()); },
      [&](int pair, const Field& field) {
        EXPECT_EQ(pair, found.size());
        found.push_back(field.u);
      });
  ASSERT_EQ(found.size(), pairs.size());
  for (int k = 0; k < 2; ++k) EXPECT_EQ(found[k], engine.process(pairs[k].a.view(), pairs[k].b.view()).u);
}

}  // namespace
}  // namespace eddyline::test
