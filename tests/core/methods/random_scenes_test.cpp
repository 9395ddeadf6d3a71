// Scenes drawn over the whole range of what labs record. Each seed is one test, so a failure can be run alone.
#include "support.hpp"

namespace eddyline::test {
namespace {

class RandomScene : public testing::TestWithParam<unsigned> {
 protected:
  static constexpr Size kFrame{256, 224};

  double log_uniform(double low, double high) { return std::exp(random.uniform(std::log(low), std::log(high))); }

  synth::Seeding seeding() {
    const double diameter = log_uniform(1.4, 8);
    return {.size = kFrame,
            .density = log_uniform(0.06, 0.5) / (diameter * diameter),
            .diameter = diameter,
            .noise = log_uniform(0.003, 0.04),
            .unpaired = random.uniform(0, 0.15),
            .seed = GetParam(),
            .through_plane = random.uniform(0, 0.4)};
  }

  /// Each pass blurs by a variance of 1/2 px^2, between pixels that lie `step` apart in memory.
  static void stretch(synth::Frame& frame, std::size_t step, int passes) {
    for (int pass = 0; pass < passes; ++pass) {
      const std::vector<float> old = frame.pixels;
      for (std::size_t k = step; k + step < old.size(); ++k)
        frame.pixels[k] = (old[k - step] + 2 * old[k] + old[k + step]) / 4;
    }
  }

  /// Stretches the particle images along x or y, and makes them shadows, by chance.
  void reshape(Pair& pair) {
    const std::size_t step = random.uniform() < 0.5 ? 1 : kFrame.width;
    const int passes = random.uniform() < 0.3 ? 4 : 0;
    for (synth::Frame* frame : {&pair.a, &pair.b}) stretch(*frame, step, passes);
    if (random.uniform() < 0.2) pair.paint([](int /*x*/, int /*y*/, double value) { return std::exp(-value); });
  }

  synth::Random random{GetParam()};
};
INSTANTIATE_TEST_SUITE_P(Seeds, RandomScene, testing::Range(1U, 41U));
INSTANTIATE_TEST_SUITE_P(WhereNoParticlesArePaired, RandomScene, testing::Values(81U));

TEST_P(RandomScene, IsMostlyMeasuredAndSeldomMisleads) {
  constexpr std::array kKinds{FlowKind::kRotation, FlowKind::kVortex, FlowKind::kWake, FlowKind::kShear,
                              FlowKind::kTurbulence};
  const synth::Seeding particles = seeding();
  const double strength = log_uniform(1, 9);
  const synth::Flow eddies = synth::make_flow(kKinds.at(GetParam() % kKinds.size()), kFrame, strength, GetParam());
  const double defect = random.uniform();
  const bool lit = defect < 0.25;
  // Over a static background, only particles that move by more than their size can be told from it.
  const double stream = random.uniform(0, 20) + (lit ? strength + particles.diameter : 0);
  const double heading = random.uniform(0, 6.28);
  Pair pair = particle_pair(
      [=](Point at) {
        return Point{eddies(at).x + stream * std::cos(heading), eddies(at).y + stream * std::sin(heading)};
      },
      particles);
  reshape(pair);
  if (lit) add_background(pair, log_uniform(0.02, 0.15));
  if (defect > 0.8) add_hot_pixels(pair, log_uniform(0.0003, 0.004));

  for (const Preset preset : {Preset::kFast, Preset::kBalanced, Preset::kAccurate}) {
    const Audit found = audit(measure(pair, {.preset = preset}), pair.flow, inside(kFrame, 24));
    SCOPED_TRACE(testing::Message() << "preset " << static_cast<int>(preset) << ", particles of " << particles.diameter
                                    << " px, " << particles.density << " per pixel, strength " << strength
                                    << ", defect " << defect);
    // A centre is located to a share of the particle's size, so the largest ones err by over a pixel more often.
    EXPECT_LT(found.misled,
              (preset == Preset::kAccurate ? 0.01 : 0.005) * std::max(std::pow(particles.diameter / 4, 2), 1.0));
    // Further apart than 20 px, particles leave gaps in which nothing is measured.
    if (particles.density > 1.0 / 400) {
      EXPECT_GT(found.valid, 0.85);
    }
  }
}

TEST_P(RandomScene, IsFlaggedIfItsFramesAreUnrelated) {
  synth::Seeding particles = seeding();
  particles.unpaired = 1;
  Pair pair = particle_pair(FlowKind::kUniform, 0, particles);
  reshape(pair);
  for (const Preset preset : {Preset::kFast, Preset::kBalanced, Preset::kAccurate})
    EXPECT_GT(share_flagged(measure(pair, {.preset = preset}), inside(kFrame, 0)), 0.995);
  EXPECT_GT(share_flagged(measure(pair, {.method = PivMethod::kFft}), inside(kFrame, 0)), 0.97);
}

// As a river's surface does: its elements are large and long, and a quarter of them are new in each frame.
TEST_P(RandomScene, OfACoarseTextureThatChangesIsMeasured) {
  const double diameter = log_uniform(6, 10);
  const synth::Seeding blobs{
      .size = kFrame, .density = 2 / (diameter * diameter), .diameter = diameter, .unpaired = 0.25, .seed = GetParam()};
  Pair pair = particle_pair(FlowKind::kUniform, 3, blobs);
  for (synth::Frame* frame : {&pair.a, &pair.b}) stretch(*frame, 1, 24);
  for (const Preset preset : {Preset::kFast, Preset::kBalanced}) {
    const Audit found = audit(measure(pair, {.preset = preset}), pair.flow, inside(kFrame, 24));
    EXPECT_GT(found.valid, 0.9) << diameter;
    EXPECT_LT(found.misled, 0.005) << diameter;
  }
}

}  // namespace
}  // namespace eddyline::test
