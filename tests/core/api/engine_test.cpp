// The engine's contract: what it refuses, and the order of its calls.
#include <thread>

#include "support.hpp"

namespace eddyline::test {
namespace {

template <class Exception, class Call>
void expect_refusal(const Call& call, const std::string& words) {
  EXPECT_THAT(call, testing::ThrowsMessage<Exception>(testing::HasSubstr(words)));
}

TEST(Engine, RefusesImpossibleFramesBeforeAllocating) {
  expect_refusal<InvalidImage>([] { PivEngine({31, 100}); }, "too small");
  expect_refusal<InvalidImage>([] { PivEngine({-5, -5}); }, "too small");
  expect_refusal<InvalidImage>([] { PivEngine({20000, 20000}); }, "too large");
  expect_refusal<InvalidImage>([] { PivEngine({2'000'000'000, 2'000'000'000}); }, "too large");
}

TEST(Engine, RefusesNonsensicalSettings) {
  constexpr auto kFft = PivMethod::kFft;
  const std::vector<std::pair<PivSettings, std::string>> cases{
      {{.max_displacement = 0}, "largest displacement"},
      {{.roi = Region{80, 0, 40, 40}}, "outside the frame"},
      {{.roi = Region{2'147'483'640, 0, 40, 40}}, "outside the frame"},
      {{.roi = Region{0, 0, 10, 40}}, "at least 32"},
      {{.method = kFft, .fft = {{}}}, "between 1 and 16"},
      {{.method = kFft, .fft = {{16, 32}}}, "must not grow"},
      {{.method = kFft, .fft = {{33}}}, "even"},
      {{.method = kFft, .fft = {{128}}}, "does not fit"},
      {{.method = kFft, .fft = {{32}, std::nan("")}}, "overlap"},
      {{.method = kFft, .incompressible = true}, "divergence"},
      {{.method = kFft, .fixed_windows = true}, "Gaussian windows"},
      {{.fixed_windows = true, .radius = 2}, "radius"},
      {{.method = kFft, .report_windows = true}, "no adapted windows"},
      {{.method = PivMethod::kVariational, .variational = {.radius = 100}}, "radius"}};
  for (const auto& refused : cases)
    expect_refusal<InvalidArgument>([&] { PivEngine({100, 100}, refused.first); }, refused.second);
  expect_refusal<InvalidArgument>([] { PivEngine({100, 100}, {}, {.threads = -1}); }, "threads");
}

TEST(Engine, RefusesBadFramesAndStaysUsable) {
  Pair pair = particle_pair(FlowKind::kUniform, 2, {.size = {64, 48}});
  const Size size = pair.a.size;
  const float* pixels = pair.a.pixels.data();
  PivEngine engine(size, {}, kCpu);
  const auto with_b = [&](ImageView b) { return [&, b] { engine.process(pair.a.view(), b); }; };
  expect_refusal<InvalidImage>(with_b({pixels, {48, 64}}), "frame b is 48 x 64");
  expect_refusal<InvalidImage>(with_b({pixels, size, 64}), "counts bytes");
  expect_refusal<InvalidImage>(with_b({pixels, size, 257}), "aligned");
  expect_refusal<InvalidImage>(with_b({static_cast<const float*>(nullptr), size}), "no pixels");
  expect_refusal<InvalidImage>([&] { engine.set_mask({pixels, {32, 32}}); }, "the mask is 32 x 32");
  synth::Frame spoilt = pair.b;
  spoilt.at(7, 9) = std::nanf("");
  expect_refusal<InvalidImage>(with_b(spoilt.view()), "NaN at x = 7, y = 9");
  spoilt.at(7, 9) = -INFINITY;
  expect_refusal<InvalidImage>(with_b(spoilt.view()), "infinite");
  expect_refusal<InvalidArgument>([&] { engine.process_on_device(pair.a.view(), pair.b.view(), nullptr); }, "cuda");
  expect_refusal<InvalidImage>(
      [&] {
        engine.process_ensemble(2, [&](int k) { return std::pair(pair.a.view(), (k == 0 ? pair.b : spoilt).view()); });
      },
      "infinite");
  EXPECT_EQ(engine.process(pair.a.view(), pair.b.view()).u, measure(pair).u);
}

TEST(Engine, SubmittedPairsComeBackInOrder) {
  const Pair slow = particle_pair(FlowKind::kUniform, 1, {.size = {64, 48}});
  const Pair quick = particle_pair(FlowKind::kUniform, 5, {.size = {64, 48}});
  PivEngine engine(slow.a.size, {}, kCpu);
  expect_refusal<InvalidArgument>([&] { engine.collect(); }, "no submitted pair");
  engine.submit(slow.a.view(), slow.b.view());
  engine.submit(quick.a.view(), quick.b.view());
  expect_refusal<InvalidArgument>([&] { engine.submit(slow.a.view(), slow.b.view()); }, "collect one first");
  expect_refusal<InvalidArgument>([&] { engine.process(slow.a.view(), slow.b.view()); }, "collect");
  EXPECT_EQ(engine.collect().u, measure(slow).u);
  EXPECT_EQ(engine.collect().u, measure(quick).u);
}

TEST(Engine, AnEnsembleOfOnePairIsThatPair) {
  const Pair pair = particle_pair(FlowKind::kVortex, 3, {.size = {96, 80}});
  const auto load = [&](int /*index*/) { return std::pair(pair.a.view(), pair.b.view()); };
  for (const Preset preset : {Preset::kFast, Preset::kBalanced, Preset::kAccurate}) {
    const Field alone = measure(pair, {.preset = preset});
    PivEngine engine(pair.a.size, {.preset = preset}, kCpu);
    EXPECT_EQ(engine.process_ensemble(1, load).u, alone.u);
    EXPECT_EQ(engine.process(pair.a.view(), pair.b.view()).u, alone.u);
  }
  expect_refusal<InvalidArgument>([&] { PivEngine(pair.a.size).process_ensemble(0, load); }, "at least one");
  expect_refusal<InvalidArgument>(
      [&] { PivEngine(pair.a.size, {.method = PivMethod::kVariational}).process_ensemble(2, load); }, "ensemble");
}

TEST(Engine, SeparateEnginesRunOnSeparateThreads) {
  const Pair pair = particle_pair(FlowKind::kVortex, 3, {.size = {160, 128}});
  std::array<Field, 2> fields;
  {
    const std::jthread other([&] { fields[0] = measure(pair); });
    fields[1] = measure(pair);
  }
  EXPECT_EQ(fields[0].u, fields[1].u);
}

}  // namespace
}  // namespace eddyline::test
