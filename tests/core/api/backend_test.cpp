// The tuned kernels against the plain ones.
#include <hwy/targets.h>

#include <complex>
#include <numbers>

#include "core/api/backends.hpp"
#include "core/api/cuda_module.hpp"
#include "core/api/diagnostics/lockstep.hpp"
#include "core/api/diagnostics/parity.hpp"
#include "core/compute/cpu/cpu_executor.hpp"
#include "core/compute/plane.hpp"
#include "core/compute/reference/reference_executor.hpp"
#include "kernels/piv/catalogue.hpp"
#include "kernels/stereo/catalogue.hpp"
#include "support.hpp"

namespace eddyline::test {
namespace {

Check check_named(const Lockstep& lockstep, const std::string& name) {
  const std::vector<Check> checks = lockstep.checks();
  return *std::ranges::find(checks, name, &Check::name);
}

/// Runs on each instruction set that this machine has.
class InstructionSets : public testing::TestWithParam<std::int64_t> {
 protected:
  void SetUp() override { hwy::SetSupportedTargetsForTest(GetParam()); }
  void TearDown() override { hwy::SetSupportedTargetsForTest(0); }
};
INSTANTIATE_TEST_SUITE_P(All, InstructionSets, testing::ValuesIn(hwy::SupportedAndGeneratedTargets()),
                         [](const auto& target) { return hwy::TargetName(target.param); });

TEST_P(InstructionSets, EveryKernelAndMethodMatchesTheReference) {
  EXPECT_THAT(find_backend(kCpu).hardware, testing::HasSubstr(hwy::TargetName(GetParam())));
  expect_all_passed(self_test({Backend::kCpu, 3}));
}

TEST_P(InstructionSets, KernelsMatchAtRandomSizes) {
  synth::Random random(11);
  const auto cpu = make_cpu_executor(2);
  Lockstep lockstep(*cpu);
  for (int trial = 0; trial < 8; ++trial) {
    const Size size{static_cast<int>(random.uniform(32, 150)), static_cast<int>(random.uniform(32, 70))};
    run_case(lockstep, {"", size, {.preset = Preset::kFast}, static_cast<PixelType>(trial % 3), trial % 2 == 0});
  }
  for (const char* name : {"blur", "enlarge", "cell statistics", "normalise", "halve frame",
                           "quadratic warp and moments", "correlation", "find peaks"}) {
    EXPECT_TRUE(check_named(lockstep, name).passed()) << name;
  }
}

// The tuned kernel shares its loads where the taps of pixels line up, which depends on how the camera is turned.
TEST_P(InstructionSets, DewarpingMatchesAtEveryTurnAndMagnification) {
  using kernels::Dewarp;
  synth::Random random(3);
  const auto cpu = make_cpu_executor(2);
  Lockstep lockstep(*cpu);
  Plane frames(lockstep, {260, 260}, 2);
  Plane weights(lockstep, {Dewarp::kTaps * Dewarp::kPhases, 1});
  for (int c = 0; c < 2; ++c) frames.assign([&](int /*x*/, int /*y*/) { return random.normal(); }, c);
  weights.assign([&](int /*x*/, int /*y*/) { return random.uniform(0, 0.25); });
  for (const double degrees : {0, 2, -9, 45, 90, 180}) {
    for (const double magnification : {1.0, 0.9, 1.3}) {
      const Size size{static_cast<int>(random.uniform(50, 150)), static_cast<int>(random.uniform(20, 50))};
      const std::complex<double> step = std::polar(magnification, degrees * std::numbers::pi / 180);
      const auto tap = [&](int x, int y) {
        const std::complex<double> from_middle(x - size.width / 2.0, y - size.height / 2.0);
        return static_cast<double>(Dewarp::kPhases) * (std::complex(126.3, 125.6) + step * from_middle);
      };
      Plane map(lockstep, size, 2);
      map.assign([&](int x, int y) { return std::round(tap(x, y).real()); }, 0);
      map.assign([&](int x, int y) { return std::round(tap(x, y).imag()); }, 1);
      for (const int count : {1, 2}) lockstep.launch(Dewarp{Plane(lockstep, size, count), frames, map, weights});
    }
  }
  EXPECT_TRUE(check_named(lockstep, "dewarp").passed());
}

TEST_P(InstructionSets, TheWarpMatchesOnSteepAndHugeFields) {
  synth::Random random(5);
  const auto cpu = make_cpu_executor(2);
  Lockstep lockstep(*cpu);
  constexpr Size kFrame{149, 61};
  FramePlane frames = make_frames(lockstep, kFrame);
  Plane field(lockstep, {37, 15}, 2);
  const FramePlane warped = make_frames(lockstep, kFrame);
  const Plane model(lockstep, field.size(), kernels::Moment::kChannels);
  const Plane tolerance(lockstep, field.size());
  lockstep.launch(kernels::SetAll{tolerance, 0.1F});
  for (const auto& amplitude : {Point{3, 0.05}, Point{-7, 0.3}, Point{0, 1}, Point{0, 3}, Point{110, 0.3},
                                Point{-20, 12}, Point{45, 1}, Point{-140, 1}, Point{1e7, 0}}) {
    for (int c = 0; c < 2; ++c) {
      frames.assign(
          [&](int /*x*/, int /*y*/) {  // noise, with a few pixels that are excluded or at the end of the range
            const double kind = random.uniform();
            return kernels::PreparedPixel::of(
                kind < 5e-4 ? kernels::kExcluded : static_cast<float>((kind < 0.01 ? 100 : 1) * random.normal()));
          },
          c);
      field.assign(
          [&](int /*x*/, int /*y*/) {
            return static_cast<float>(amplitude.x / (1 + 3 * c) + amplitude.y * random.normal());
          },
          c);
    }
    lockstep.launch(kernels::WarpFrames{warped, frames, field});
    lockstep.launch(kernels::WarpMoments<3>{model, frames, field, tolerance, {}});
    lockstep.launch(kernels::WarpMoments<6>{model, frames, field, tolerance, {}});
  }
  EXPECT_EQ(check_named(lockstep, "warp frames").error, 0);  // it is all in whole numbers
  EXPECT_TRUE(check_named(lockstep, "quadratic warp and moments").passed());
  EXPECT_TRUE(check_named(lockstep, "quintic warp and moments").passed());
}

TEST(InstructionSet, OneThatDisagreesWithTheReferenceIsPassedOver) {
  const std::vector<std::int64_t> targets = hwy::SupportedAndGeneratedTargets();
  if (targets.size() < 2) GTEST_SKIP() << "there is no narrower one";
  const auto agrees = [] {
    return compare_fields(*make_cpu_executor(1), *make_reference_executor(), quickest_case()).passed();
  };
  EXPECT_EQ(check_instruction_set(targets[0], agrees), "");
  EXPECT_THAT(check_instruction_set(targets[0], [] { return false; }), testing::EndsWith(hwy::TargetName(targets[1])));
  EXPECT_THAT(find_backend(kCpu).hardware, testing::HasSubstr(hwy::TargetName(targets[1])));
  hwy::DisableTargets(0);
}

TEST(Launches, AnOrdinaryPairStaysWithinItsBudget) {
  const Pair pair = particle_pair(FlowKind::kVortex, 4, {.size = {1024, 1024}});
  for (const auto& [preset, most] :
       {std::pair(Preset::kFast, 50), {Preset::kBalanced, 100}, {Preset::kAccurate, 1200}}) {
    int launches = 0;
    for (const StageTime& stage : time_piv(pair.a.view(), pair.b.view(), {.preset = preset}, kCpu, 0).stages)
      launches += stage.launches;
    EXPECT_LE(launches, most);
  }
}

TEST(Batch, GivesTheFieldsOfSinglePairsInOrderAndSurvivesFailures) {
  constexpr Size kSize{96, 64};
  std::vector<Pair> pairs;
  for (unsigned seed = 1; seed <= 7; ++seed)
    pairs.push_back(particle_pair(FlowKind::kVortex, 3, {.size = kSize, .seed = seed}));
  std::vector<std::uint8_t> mask(pairs[0].a.pixels.size());
  std::fill_n(mask.begin(), 10 * kSize.width, 1);
  PivEngine engine(kSize, {}, {Backend::kCpu, 3});
  engine.set_mask({mask.data(), kSize});
  synth::Frame reused;
  int bad = -1;
  const auto load = [&](int k) {
    reused = pairs[k].a;
    return std::pair(k == bad ? ImageView(mask.data(), {40, 40}) : reused.view(), pairs[k].b.view());
  };
  int taken = 0;
  const auto take = [&](int k, const Field& field) {
    EXPECT_EQ(k, taken++);
    EXPECT_THAT(field.u, testing::Pointwise(testing::NanSensitiveFloatNear(0),
                                            engine.process(pairs[k].a.view(), pairs[k].b.view()).u));
  };
  EXPECT_THROW(engine.process_batch(7, load, [](int /*pair*/, const Field& /*field*/) { throw Error("stop"); }), Error);
  engine.process_batch(7, load, take);
  EXPECT_EQ(std::exchange(taken, 0), 7);
  bad = 5;
  EXPECT_THROW(engine.process_batch(7, load, take), InvalidImage);
  EXPECT_EQ(taken, 5);
}

TEST(Parity, FieldsDifferByTheirVectorsTheirFlagsOrTheirUncertainties) {
  const Field truth = run_case(*make_cpu_executor(1), quickest_case());
  const auto check_after = [&](const auto& change) {
    Field tested = truth;
    for (std::size_t k = 0; k < tested.u.size(); k += 20) change(tested, k);
    return compare_fields("case", tested, truth);
  };
  const auto fails_as = [](const char* name) {
    return testing::AllOf(testing::Field(&Check::name, name), testing::Property(&Check::passed, false));
  };
  EXPECT_TRUE(check_after([](Field& field, std::size_t k) { field.u[k] += 1e-3F; }).passed());
  EXPECT_THAT(check_after([](Field& field, std::size_t k) { field.v[k] += 0.1F; }), fails_as("case"));
  EXPECT_THAT(check_after([](Field& field, std::size_t k) { field.u[k] = kernels::kNan; }), fails_as("case"));
  EXPECT_THAT(check_after([](Field& field, std::size_t k) { field.flag[k] = Flag::kMasked; }),
              fails_as("case (flags)"));
  EXPECT_THAT(check_after([](Field& field, std::size_t k) { field.sigma_v[k] += 0.1F; }), fails_as("case (sigma)"));
}

/// The reference, with one mistake after each SetAll.
class Faulty final : public HostExecutor {
 public:
  explicit Faulty(int column) : column_(column) {}
  std::string hardware() const override { return "faulty"; }
  std::unique_ptr<Correlator> correlator(int size, int windows) override { return inner_->correlator(size, windows); }
  void run(const Launch& launch) override {
    inner_->run(launch);
    static_cast<const kernels::SetAll*>(launch.kernel)->out(column_, 1) += 0.5F;
  }

 private:
  int column_;
  std::unique_ptr<Executor> inner_ = make_reference_executor();
};

TEST(Lockstep, CatchesAWrongValueAWriteToTheMarginAndAKernelThatNeverRan) {
  for (const int column : {3, 10, -1}) {
    Faulty faulty(column);
    Lockstep lockstep(faulty);
    lockstep.launch(kernels::SetAll{Plane(lockstep, {10, 4}), 1});
    EXPECT_FALSE(check_named(lockstep, "set all").passed()) << column;
    EXPECT_FALSE(check_named(lockstep, "blur").passed());
  }
}

}  // namespace
}  // namespace eddyline::test
