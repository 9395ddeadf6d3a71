// PivEngine::process_next against independent pairs.
#include "support.hpp"

namespace eddyline::test {
namespace {

constexpr Size kFrameSize{256, 192};

class GoingOn : public testing::TestWithParam<Variant> {};

TEST_P(GoingOn, TheFirstNextPairIsThatOfTheTwoFrames) {
  constexpr Size kSmall{64, 48};
  synth::ParticleCamera camera({.size = kSmall}, synth::make_flow(FlowKind::kVortex, kSmall, 2, 1));
  std::array film{camera.next(), camera.next(), camera.next()};
  for (int k = 0; k < 400; ++k) film[1].at(k % 20, k / 20) = 1;  // saturated in one frame only
  PivEngine engine(kSmall, GetParam().settings, kCpu);
  EXPECT_THROW(engine.process_next(film[0].view()), InvalidArgument);
  engine.process(film[0].view(), film[1].view());
  const Field next = engine.process_next(film[2].view());
  EXPECT_EQ(next.u, engine.process(film[1].view(), film[2].view()).u);
  EXPECT_EQ(next.flag, engine.process(film[1].view(), film[2].view()).flag);
  engine.clear_mask();
  EXPECT_THROW(engine.process_next(film[0].view()), InvalidArgument);
}
INSTANTIATE_TEST_SUITE_P(All, GoingOn, testing::ValuesIn(variants()), testing::PrintToStringParamName());

/// Fields from a warm start are as good as independent ones while the flow is `base` plus `change(frame, point)`.
void expect_no_loss(Preset preset, const std::function<Point(int, Point)>& change) {
  const synth::Flow base = synth::make_flow(FlowKind::kTurbulence, kFrameSize, 4, 3);
  int frame = 0;
  const auto flow_of = [&](int pair, Point at) {
    return Point{base(at).x + change(pair, at).x, base(at).y + change(pair, at).y};
  };
  const Point widest{30, 0};  // which makes the camera seed a wide margin
  synth::ParticleCamera camera({.size = kFrameSize},
                               [&](Point at) { return frame == 0 ? widest : flow_of(frame, at); });
  PivEngine warm(kFrameSize, {.preset = preset}, kCpu);
  ++frame;
  synth::Frame last = camera.next();
  int differing = 0;
  for (int pair = 1; pair <= 7; ++pair) {
    ++frame;
    const Pair frames{[&](Point at) { return flow_of(pair, at); }, last, camera.next()};
    last = frames.b;
    const Field& field = pair == 1 ? warm.process(frames.a.view(), last.view()) : warm.process_next(last.view());
    const Field alone = measure(frames, {.preset = preset});
    EXPECT_LE(mean_error(field, frames), 1.05 * mean_error(alone, frames)) << "pair " << pair;
    differing += field.u != alone.u ? 1 : 0;
  }
  EXPECT_GE(differing, 2) << "hardly any pair was warm";
}

TEST(WarmStart, CostsNoAccuracyInAChangingFlow) {
  for (const Preset preset : {Preset::kFast, Preset::kBalanced}) {
    for (const double pace : {0.35, 1.0}) {  // on either side of a close seed's limit
      expect_no_loss(preset, [=](int pair, Point at) {
        return Point{0.4 * pace * pair, std::sin(0.3 * pace * pair + at.x / 40)};
      });
    }
  }
}

TEST(WarmStart, RecoversAtOnceFromAnAbruptChange) {
  for (const double jump : {0.7, 2.0, 17.0}) {
    expect_no_loss(Preset::kFast, [=](int pair, Point /*at*/) { return Point{pair < 5 ? 0 : jump, 0}; });
    expect_no_loss(Preset::kFast, [=](int pair, Point at) {  // a jet sets in
      return Point{pair < 5 ? 0 : jump * std::exp(-std::pow((at.y - 96) / 50, 2)), 0};
    });
  }
}

}  // namespace
}  // namespace eddyline::test
