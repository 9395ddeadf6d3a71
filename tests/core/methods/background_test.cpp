// What a recording has in common: its static background and its hot pixels.
#include "eddyline/sequence.hpp"
#include "eddyline/stream.hpp"
#include "support.hpp"

namespace eddyline::test {
namespace {

class Recording : public testing::TestWithParam<unsigned> {
 protected:
  static constexpr Size kFrame{192, 128};

  /// Consecutive pairs of a steady flow.
  void record(int pairs, const synth::Flow& flow, double diameter = 2.6) {
    synth::ParticleCamera camera({.size = kFrame, .density = 0.04, .diameter = diameter, .seed = GetParam()}, flow);
    film.push_back({flow, camera.next(), camera.next()});
    while (std::ssize(film) < pairs) film.push_back({flow, film.back().b, camera.next()});
  }
  /// The particles move by less than their size, so one pair cannot tell them from what lies behind.
  void record_slow_flow_over_background() {
    const double speed = random.uniform(1, 2.5);
    const double heading = random.uniform(0, 6.28);
    record(24, [=](Point /*at*/) { return Point{speed * std::cos(heading), speed * std::sin(heading)}; });
    const double strength = random.uniform(0.1, 0.25);
    for (Pair& pair : film) add_background(pair, strength);
  }
  PivSettings settings() const { return {.preset = GetParam() % 2 == 0 ? Preset::kFast : Preset::kBalanced}; }
  PairLoader loader() {
    return [this](int k) {
      ++loads;
      return std::pair(film.at(k).a.view(), film.at(k).b.view());
    };
  }
  PivEngine learnt() {
    PivEngine engine(kFrame, settings(), kCpu);
    engine.learn_background(static_cast<int>(film.size()), loader());
    return engine;
  }
  const Field& field_of(PivEngine& engine, int pair) {
    return engine.process(film[pair].a.view(), film[pair].b.view());
  }
  void expect_right(const Field& field, const Where& where = inside(kFrame)) {
    const Audit found = audit(field, film[0].flow, where);
    EXPECT_LT(found.error, 0.1);
    EXPECT_GT(found.valid, 0.98);
  }

  synth::Random random{GetParam()};
  std::vector<Pair> film;
  int loads = 0;
};
INSTANTIATE_TEST_SUITE_P(Seeds, Recording, testing::Range(1U, 9U));

TEST_P(Recording, ShowsASlowFlowOverItsBackgroundUntilThatIsForgotten) {
  record_slow_flow_over_background();
  PivEngine engine = learnt();
  const Field field = field_of(engine, 7);
  expect_right(field);
  EXPECT_THAT(advise(field),
              testing::ElementsAre(testing::Field(&Advice::title, "A static background was subtracted")));
  engine.process_batch(8, loader(),
                       [&](int pair, const Field& found) { EXPECT_EQ(found.u, field_of(engine, pair).u); });
  expect_right(engine.process_ensemble(3, loader()));

  engine.learn_background(0, {});
  EXPECT_EQ(field_of(engine, 7).u, measure(film[7], settings()).u);
  engine.process_batch(1, loader(), [](int /*pair*/, const Field& found) { EXPECT_FALSE(found.background_learnt); });
}

TEST_P(Recording, IsLearntByAStreamWhateverItsThreads) {
  record_slow_flow_over_background();
  const auto last_field = [&](Pairing pairing, int threads) {
    Field last;
    PivStream stream(kFrame, settings(), {pairing}, {Backend::kCpu, threads},
                     [&](const TimedField& result) { last = result.field; });
    for (const Pair& pair : film) {
      stream.push(pair.a.view(), 0);
      if (pairing == Pairing::kPairs) stream.push(pair.b.view(), 0);
    }
    stream.finish();
    return last;
  };
  expect_right(last_field(Pairing::kConsecutive, 1));
  const Field alone = last_field(Pairing::kPairs, 1);
  expect_right(alone);
  EXPECT_EQ(last_field(Pairing::kPairs, 12).u, alone.u);
}

TEST_P(Recording, ServesEveryPairOfASpan) {
  record_slow_flow_over_background();
  SpanEngine span(kFrame, settings(), {}, kCpu);
  span.learn_background(static_cast<int>(film.size()), loader());
  const Field* field = nullptr;
  for (int k = 0; k < 8; ++k) field = span.push(film[k].a.view());
  ASSERT_NE(field, nullptr);
  expect_right(*field);
  PivEngine engine = learnt();
  EXPECT_LT(mean_error(*field, film[4]), 0.7 * mean_error(field_of(engine, 4), film[4]));
}

TEST_P(Recording, WhoseBackgroundHasMovedDoesNotMislead) {
  const double speed = random.uniform(4, 9);
  record(8, [=](Point /*at*/) { return Point{speed, -1}; });
  Pair bumped = film[3];
  Pair texture = bumped;
  texture.paint([](int /*x*/, int /*y*/, double /*value*/) { return 0; });
  const double strength = random.uniform(0.1, 0.25);
  for (Pair& pair : film) add_background(pair, strength);
  add_background(texture, strength);
  const int shift = 1 + static_cast<int>(GetParam() % 3);
  bumped.paint([&](int x, int y, double value) { return value + texture.a.at(std::max(x - shift, 0), y); });
  PivEngine engine = learnt();
  const Audit found = audit(engine.process(bumped.a.view(), bumped.b.view()), bumped.flow, inside(kFrame));
  EXPECT_LT(found.misled, 0.005);
  if (settings().preset == Preset::kBalanced) {
    EXPECT_GT(found.valid, 0.95);
  }
}

TEST_P(Recording, IsNotNeededForABackgroundBehindPartOfOnePair) {
  constexpr Size kLarge{448, 320};
  const double speed = random.uniform(3.5, 9);
  Pair pair = particle_pair(
      [=](Point /*at*/) {
        return Point{speed, -1};
      },
      {.size = kLarge, .density = 0.04, .seed = GetParam()});
  const double edge = random.uniform(0.3, 0.8) * kLarge.width;
  add_background(pair, random.uniform(0.06, 0.25), [=](double x, double /*y*/) { return x < edge; });
  EXPECT_LT(audit(measure(pair, settings()), pair.flow, inside(kLarge)).misled, 0.005);
}

TEST_P(Recording, KeepsFluidAtRestBesideAJet) {
  const double speed = random.uniform(1.5, 6);
  record(24, [=](Point at) { return Point{at.y < 64 ? speed * std::pow(std::cos(at.y * 1.5708 / 64), 2) : 0, 0}; });
  for (Pair& pair : film) add_background(pair, 0.12);
  PivEngine engine = learnt();
  const Field& field = field_of(engine, 11);
  expect_right(field, [](double x, double y) { return y > 80 && inside(kFrame)(x, y); });
  EXPECT_LT(audit(field, film[0].flow, inside(kFrame)).misled, 0.002);
  EXPECT_GT(field.static_share, 0.2);
}

TEST_P(Recording, WithNothingStaticIsHardlyReadAndChangesNoField) {
  const double speed = GetParam() == 1 ? 0 : random.uniform(0.3, 5);
  record(
      24,
      [=](Point /*at*/) {
        return Point{speed, 0};
      },
      random.uniform(1.3, 4));
  PivEngine engine = learnt();
  EXPECT_EQ(loads, 2);
  EXPECT_EQ(field_of(engine, 3).u, measure(film[3], settings()).u);
}

TEST_P(Recording, ShowsItsHotPixels) {
  const double speed = random.uniform(0.3, 3);
  record(
      24,
      [=](Point /*at*/) {
        return Point{speed, -0.4};
      },
      random.uniform(1.5, 3.5));
  const double share = random.uniform(0.001, 0.004);
  for (Pair& pair : film) add_hot_pixels(pair, share);
  Pair dark = particle_pair(film[0].flow, {.size = kFrame, .density = 0, .noise = 0});
  add_hot_pixels(dark, share);
  const auto hot = static_cast<double>(std::ranges::count_if(dark.a.pixels, [](float value) { return value > 2; }));
  PivEngine engine = learnt();
  const Field& field = field_of(engine, 5);
  expect_right(field);
  EXPECT_NEAR(field.hot_pixel_share * kFrame.width * kFrame.height, hot, 0.15 * hot);
  EXPECT_FALSE(field.background_learnt);
}

TEST_P(Recording, OfSmallSlowParticlesHasNoHotPixelsInOnePair) {
  const double speed = 0.1 * GetParam();
  const Pair pair = particle_pair(
      [=](Point /*at*/) {
        return Point{speed, 0};
      },
      {.size = {384, 384},
       .density = random.uniform(0.005, 0.06),
       .diameter = random.uniform(1, 1.6),
       .seed = GetParam()});
  EXPECT_THAT(advise(measure(pair, settings())), testing::IsEmpty());
}

TEST(Background, NeedsFivePairsAndAPreset) {
  const Pair pair = particle_pair(FlowKind::kUniform, 2, {.size = {64, 64}});
  const PairLoader load = [&](int /*k*/) { return std::pair(pair.a.view(), pair.b.view()); };
  PivEngine engine(pair.a.size, {}, kCpu);
  for (const int pairs : {-1, 1, 4}) EXPECT_THROW(engine.learn_background(pairs, load), InvalidArgument);
  EXPECT_THROW(PivEngine(pair.a.size, {.method = PivMethod::kFft}, kCpu).learn_background(5, load), InvalidArgument);
  EXPECT_THROW(PivEngine({96, 64}, {}, kCpu).learn_background(5, load), InvalidImage);
}

}  // namespace
}  // namespace eddyline::test
