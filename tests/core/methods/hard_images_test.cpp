// Steep flows, weak signals and what stands still: right where that is possible, and flagged where it is not.
#include <numbers>

#include "support.hpp"

namespace eddyline::test {
namespace {

using testing::ElementsAre;
using testing::HasSubstr;

class HardImages : public testing::TestWithParam<Variant> {
 protected:
  static constexpr Size kFrame{288, 256};

  static Field run(const Pair& pair) { return measure(pair, GetParam().settings); }
  static Pair shifted(Point shift, const synth::Seeding& seeding = {.size = kFrame, .density = 0.04}) {
    return particle_pair([=](Point /*at*/) { return shift; }, seeding);
  }
  static Where ring(double from, double to) {
    return [=](double x, double y) {
      const double radius = std::hypot(x - 144, y - 128);
      return radius >= from && radius < to && inside(kFrame)(x, y);
    };
  }
  static void expect_right(const Field& field, const Pair& pair, const Where& where = inside(kFrame, 24)) {
    const Audit found = audit(field, pair.flow, where);
    EXPECT_LT(found.error, 0.2);
    EXPECT_GT(found.valid, 0.95);
    EXPECT_LT(found.misled, 0.002);
  }
  static auto advises(const char* words) { return ElementsAre(testing::Field(&Advice::title, HasSubstr(words))); }
};
INSTANTIATE_TEST_SUITE_P(All, HardImages, testing::ValuesIn(variants().begin(), variants().begin() + 3),
                         testing::PrintToStringParamName());

TEST_P(HardImages, ANarrowJetKeepsItsCore) {
  const Pair pair = particle_pair(
      [](Point at) {
        return Point{22 * std::exp(-std::pow((at.y - 128) / 36, 2)), 0};
      },
      {.size = kFrame, .density = 0.04});
  expect_right(run(pair), pair);
}

TEST_P(HardImages, ATurnOfTwelveDegrees) {
  const double spin = 2 * std::tan(std::numbers::pi / 30);
  const Pair pair = particle_pair(
      [=](Point at) {
        return Point{-spin * (at.y - 120), spin * (at.x - 150)};
      },
      {.size = kFrame, .density = 0.04});
  expect_right(run(pair), pair);
}

// Scully's vortex, whose centre turns by 35 degrees. Small windows can fit much of a lost core by chance.
TEST_P(HardImages, ATightVortexKeepsItsCore) {
  const auto vortex = [](Point at) {
    const double spin = 2 * 10 * 32 / (32 * 32 + std::pow(at.x - 144, 2) + std::pow(at.y - 128, 2));
    return Point{-spin * (at.y - 128), spin * (at.x - 144)};
  };
  for (const unsigned seed : {1, 2, 3}) {
    const Pair pair = particle_pair(vortex, {.size = kFrame, .density = 0.04, .seed = seed});
    const Field field = run(pair);
    EXPECT_LT(audit(field, pair.flow, ring(0, 60)).misled, 0.002);
    expect_right(field, pair, ring(0, 60));
    expect_right(field, pair);
  }
}

TEST_P(HardImages, WindowsGrowAsFarAsAWeakSignalNeeds) {
  for (const Point shift : {Point{3.3, -1.7}, Point{-27, 11}}) {
    const Pair pair = shifted(shift, {.size = {352, 320}, .unpaired = 0.78});
    const Field field = run(pair);
    if (GetParam().settings.preset != Preset::kFast) {
      expect_right(field, pair, inside(pair.a.size, 40));
      continue;
    }
    // This is beyond the budget of `fast`, which must say so.
    EXPECT_LT(audit(field, pair.flow, inside(pair.a.size, 40)).misled, 0.002);
    EXPECT_THAT(advise(field), testing::Contains(testing::Field(&Advice::text, HasSubstr("balanced"))));
  }
}

TEST_P(HardImages, ElongatedParticlesAreSignalAndLessCertainAlongTheirLength) {
  Pair pair = shifted({3.3, -1.7}, {.size = kFrame, .density = 0.015, .noise = 0});
  for (synth::Frame* frame : {&pair.a, &pair.b}) {
    for (int pass = 0; pass < 36; ++pass) {  // binomial smoothing, to a sigma of 3 px
      for (std::size_t k = 0; k + 1 < frame->pixels.size(); ++k)
        frame->pixels[k] = (frame->pixels[k] + frame->pixels[k + 1]) / 2;
    }
  }
  synth::Random random(1);
  pair.paint([&](int /*x*/, int /*y*/, double value) { return value + 0.003 * random.normal(); });
  const Field field = run(pair);
  expect_right(field, pair, inside(kFrame, 40));
  EXPECT_GT(mean_over(field, inside(kFrame, 40),
                      [&](std::size_t k, Point /*at*/) { return field.sigma_u[k] / field.sigma_v[k]; }),
            1.5);
}

TEST_P(HardImages, ParticlesAreMeasuredOverALitBackground) {
  for (const double sign : {1.0, -1.0}) {  // bright particles, and shadows
    for (const double from : {0.0, 150.0}) {
      Pair pair = shifted({6, 3});
      pair.paint([=](int /*x*/, int /*y*/, double value) { return 2 + sign * value; });
      add_background(pair, 0.15, [=](double x, double /*y*/) { return x >= from; });
      const Field field = run(pair);
      expect_right(field, pair);
      EXPECT_NEAR(field.static_share, 1 - from / kFrame.width, 0.12);
      EXPECT_THAT(advise(field), advises("static background"));
    }
  }
}

TEST_P(HardImages, HotPixelsAreRepaired) {
  Pair pair = shifted({1.4, -0.8}, {.size = kFrame, .density = 0.02});
  add_hot_pixels(pair, 0.003);
  const Field field = run(pair);
  expect_right(field, pair);
  EXPECT_NEAR(field.hot_pixel_share, 0.003, 0.0005);
  EXPECT_THAT(advise(field), advises("Hot pixels"));
}

TEST_P(HardImages, BurntInStrokesHideTheFluid) {
  Pair pair = shifted({3.3, -1.7});
  const Where text = [](double x, double y) { return x > 40 && x < 200 && y > 60 && y < 74; };
  pair.paint([&](int x, int y, double value) { return text(x, y) && (x + y / 3) % 5 < 2 ? 1.5 : value; });
  const Field field = run(pair);
  EXPECT_GT(
      mean_over(field, text, [&](std::size_t k, Point /*at*/) { return field.flag[k] == Flag::kNoSignal ? 1 : 0; }),
      0.9);
  EXPECT_EQ(audit(field, pair.flow, inside(kFrame)).misled, 0);
}

TEST_P(HardImages, FluidAtRestIsMeasuredAsZero) {
  Pair lit = shifted({0, 0});
  add_background(lit, 0.1);
  for (const Pair& pair :
       {shifted({0, 0}, {.size = kFrame, .unpaired = 0.1}), shifted({0, 0}, {.size = kFrame, .diameter = 1.2}), lit}) {
    const Field field = run(pair);
    expect_right(field, pair);
    EXPECT_LT(mean_error(field, pair), 0.03);
    EXPECT_EQ(field.static_share, 0);
  }
}

TEST_P(HardImages, AFixedPatternUnderUnmatchedParticlesIsNotTakenForRest) {
  Pair pair = shifted({0, 0}, {.size = kFrame, .unpaired = 1});
  add_background(pair, 0.07);
  EXPECT_GT(share_flagged(run(pair), inside(kFrame)), 0.95);
}

TEST_P(HardImages, ATexturedBodySpoilsNoFlowOutsideIt) {
  Pair pair = shifted({7, 2});
  pair.paint([](int x, int y, double value) { return ring(0, 50)(x, y) ? 0 : value; });
  add_background(pair, 0.12, ring(0, 50));
  const Field field = run(pair);
  expect_right(field, pair, ring(62, 1000));
  EXPECT_LT(mean_error(
                field, [](Point /*at*/) { return Point{}; }, ring(0, 38)),
            0.1);
}

TEST_P(HardImages, NoWrongVectorPassesAtABlackHoleOrAMaskedWall) {
  Pair pair = shifted({12, 5});
  pair.paint([](int x, int y, double value) { return ring(0, 45)(x, y) ? 0 : value + 0.15; });
  Pair wall = pair;
  wall.paint([](int /*x*/, int y, double /*value*/) { return y > 215 ? 1 : 0; });
  PivEngine engine(kFrame, GetParam().settings, kCpu);
  engine.set_mask(wall.a.view());
  EXPECT_LT(audit(engine.process(pair.a.view(), pair.b.view()), pair.flow, inside(kFrame, 0)).misled, 0.005);
}

TEST_P(HardImages, APeriodicPatternHasNoSingleMatch) {
  Pair pair = shifted({0, 0}, {.size = kFrame, .density = 0});
  for (int y = 0; y < kFrame.height; ++y) {
    for (int x = 0; x < kFrame.width; ++x) {
      pair.a.at(x, y) += static_cast<float>(std::cos(0.5 * x) + std::cos(0.45 * y));
      pair.b.at(x, y) += static_cast<float>(std::cos(0.5 * (x - 15)) + std::cos(0.45 * y));
    }
  }
  EXPECT_GT(share_flagged(run(pair), inside(kFrame)), 0.99);
}

TEST_P(HardImages, OnePairGetsAdvice) {
  EXPECT_THAT(advise(run(shifted({3, 1}))), testing::IsEmpty());
  EXPECT_THAT(advise(run(shifted({100, 0}))), advises("beyond the search"));
  Pair twice = shifted({0, 0});
  twice.b = twice.a;
  EXPECT_THAT(advise(run(twice)), advises("identical"));
  twice.paint([](int /*x*/, int /*y*/, double /*value*/) { return 0.5; });
  EXPECT_THAT(advise(run(twice)), advises("blank"));
}

TEST_P(HardImages, SequencesAndEnsemblesSeeThroughALitBackground) {
  constexpr Size kSmall{162, 129};  // the last columns and the last row lie in no cell
  const synth::Flow flow = [](Point at) { return Point{5 + at.y / 100, 2}; };
  synth::ParticleCamera camera({.size = kSmall, .density = 0.04}, flow);
  std::vector<Pair> film;
  for (int k = 0; k < 3; ++k) add_background(film.emplace_back(Pair{flow, camera.next(), camera.next()}), 0.15);
  PivEngine engine(kSmall, GetParam().settings, kCpu);
  engine.process(film[0].a.view(), film[0].b.view());
  for (const synth::Frame* next : {&film[1].a, &film[1].b, &film[2].a})
    expect_right(engine.process_next(next->view()), film[0], inside(kSmall));
  EXPECT_EQ(engine.process_next(film[2].b.view()).u, run(film[2]).u);  // each pair has put its frame b back
  expect_right(engine.process_ensemble(3, [&](int k) { return std::pair(film[k].a.view(), film[k].b.view()); }),
               film[0], inside(kSmall));
}

}  // namespace
}  // namespace eddyline::test
