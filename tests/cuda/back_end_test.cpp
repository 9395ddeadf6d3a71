// What only the emulator can show of the CUDA back end: its calls, other orders of its threads, and faulty machines.
#include "backend/runtime.hpp"
#include "core/api/cuda_module.hpp"
#include "core/api/diagnostics/parity.hpp"
#include "core/base/concurrency.hpp"
#include "core/compute/cpu/cpu_executor.hpp"
#include "core/compute/frame_input.hpp"
#include "core/methods/flow/block_method.hpp"
#include "core/methods/piv/method.hpp"
#include "cuda/fixture.hpp"
#include "eddyline/stream.hpp"

namespace eddyline::test {
namespace {

using emulator::GraphFault;

/// The usual order is shuffled.
TEST_F(Cuda, EveryKernelAndMethodMatchesTheReferenceForwards) {
  machine().order = emulator::Order::kForward;
  expect_all_passed(self_test(kCuda));
}

TEST_F(Cuda, EveryKernelAndMethodMatchesTheReferenceBackwards) {
  machine().order = emulator::Order::kBackward;
  expect_all_passed(self_test(kCuda));
}

TEST_F(Cuda, FaultyLoopsAndBranchesFailBothChecksBehindAuto) {
  machine().devices = 8;
  int device = 4;  // a process checks each device once
  for (const GraphFault fault : {GraphFault::kLoopsRunOnce, GraphFault::kBranchesSkipped}) {
    machine().graph_fault = fault;
    EXPECT_FALSE(check_branches(*make_cuda_executor(0)).passed());
    EXPECT_FALSE(compare_fields(*make_cuda_executor(0), *make_cpu_executor(1), quick_case()).passed());
    const BackendInfo info = find_backend({.device = device++});
    EXPECT_EQ(info.backend, Backend::kCpu);
    EXPECT_THAT(info.warning, HasSubstr("branches and loops"));
  }
}

TEST_F(Cuda, WithoutGraphsTheFieldIsRightAndTheReasonIsKept) {
  const Pair lit = lit_pair();
  const auto graphs = [&] {
    EXPECT_LT(distance(measure(lit, kFast, kCuda), measure(lit, kFast)), kAgreement);
    const auto device = make_cuda_executor(0);
    EXPECT_TRUE(check_branches(*device).passed());
    return device->graphs();
  };
  EXPECT_THAT(graphs(), testing::FieldsAre(1, 0, ""));
  machine().graph_fault = GraphFault::kRefused;
  EXPECT_THAT(graphs(), testing::FieldsAre(0, 1, HasSubstr("instantiate a graph")));
  machine().driver = 12020;
  EXPECT_THAT(graphs(), testing::FieldsAre(0, 0, HasSubstr("driver is older")));
}

TEST_F(Cuda, IfCuFftLacksMemoryThereAreFewerEngines) {
  const auto engines = make_engines(kSize, kCuda, 3, 1, [](const Compute& share) {
    PivEngine engine(kSize, kFast, share);
    machine().plans_fit = false;
    return engine;
  });
  EXPECT_EQ(engines.size(), 1);
}

TEST_F(Cuda, APairGoesUpOnceAndComesDownOnceWithOneWait) {
  PivEngine engine(kSize, kFast, kCuda);
  const std::vector<std::uint8_t> frame(std::size_t{1} * kSize.width * kSize.height);
  engine.process({frame.data(), kSize}, {frame.data(), kSize});
  counters() = {};
  const std::vector<std::uint8_t> second(frame.size());
  engine.submit({frame.data(), kSize}, {second.data(), kSize});
  EXPECT_EQ(counters().waits, 0);
  EXPECT_EQ(counters().kernels_run, 0);
  engine.collect();
  EXPECT_EQ(counters().allocations, 0);
  EXPECT_EQ(counters().uploads, 1);
  EXPECT_LT(counters().uploaded_bytes, 2 * frame.size() + 256);  // still 8-bit
  EXPECT_EQ(counters().downloads, 7);  // straight into the six arrays of the field, and the findings
  EXPECT_EQ(counters().waits, 1);
  EXPECT_EQ(counters().graph_launches, 1);
  EXPECT_LE(counters().launches, 12);  // they prepare the frames, and publish the field
  EXPECT_THAT(counters().ranges, testing::IsSupersetOf({"input", "prepare", "graph"}));
}

TEST_F(Cuda, ABrokenCaptureFallsBackToDirectLaunches) {
  const Pair lit = lit_pair();
  for (const int launches : {0, 10, 100}) {  // at once, before the first branch, and inside one
    machine().captured_until_sync = launches;
    counters() = {};
    EXPECT_LT(distance(measure(lit, kFast, kCuda), measure(lit, kFast)), kAgreement);
    EXPECT_LT(machine().captured_until_sync, 0);
    EXPECT_EQ(counters().graph_launches, 0);
  }
}

TEST_F(Cuda, AnotherDeviceIsUsedWithoutChangingTheCallers) {
  machine().devices = 2;
  counters() = {};
  EXPECT_LT(distance(measure(pair(1), kFast, {Backend::kCuda, 0, 1}), measure(pair(1), kFast)), kAgreement);
  int current = -1;
  cuda::check(cudaGetDevice(&current), "ask");
  EXPECT_EQ(current, 0);
  EXPECT_THAT(counters().contexts, testing::ElementsAre(1));
  EXPECT_THAT([] { find_backend({Backend::kCuda, 0, 2}); }, ThrowsMessage<BackendError>(HasSubstr("numbered 0 to 1")));
}

TEST_F(Cuda, AnEngineMakesOnlyTheGraphsThatItWillUse) {
  synth::ParticleCamera camera({.size = kSize}, synth::make_flow(FlowKind::kUniform, kSize, 2, 1));
  counters() = {};
  PivEngine engine(kSize, kFast, kCuda);
  engine.process(camera.next().view(), camera.next().view());
  EXPECT_EQ(counters().graphs_made, 1);
  for (int k = 0; k < 5; ++k) {
    engine.process_next(camera.next().view());
    EXPECT_EQ(counters().graphs_made, 6);
  }
}

TEST_F(Cuda, AStreamCapturesNothingOnItsOwnThread) {
  synth::ParticleCamera camera({.size = kSize}, synth::make_flow(FlowKind::kUniform, kSize, 2, 1));
  for (const Pairing pairing : {Pairing::kConsecutive, Pairing::kPairs}) {
    std::array streams{PivStream(kSize, kFast, {pairing}, kCuda), PivStream(kSize, kFast, {pairing}, kCpu)};
    counters() = {};
    for (int k = 0; k < 8; ++k) {
      const synth::Frame frame = camera.next();
      const Field field = streams[0].push(frame.view(), k).get().value_or(TimedField()).field;
      const Field expected = streams[1].push(frame.view(), k).get().value_or(TimedField()).field;
      EXPECT_THAT(field.u, testing::Pointwise(testing::FloatNear(0.01F), expected.u));
    }
    EXPECT_EQ(counters().captures, 0);
  }
}

TEST_F(Cuda, EveryMethodsLaunchesAreValidAtTheLargestSizes) {
  machine().dry_run = true;
  machine().memory_mib = std::size_t{1} << 23;
  const auto device = make_cuda_executor(0);
  constexpr int kShortSide = static_cast<int>(kMaxFramePixels / kMaxFrameSide);
  for (const Size size : {Size{kShortSide, kMaxFrameSide}, Size{kMaxFrameSide, kShortSide}}) {
    const Plane pixels(*device, size);
    const ImageView frame(pixels.data, size, pixels.stride * std::ptrdiff_t{sizeof(float)});
    for (const Variant& variant : variants()) {
      const auto method = make_method(*device, size, variant.settings);
      Frames frames(*device, size, method->needs());
      frames.set_pair(frame, frame);
      counters() = {};
      device->routine([&] { method->run(frames); })->run();  // recording goes into every branch
      EXPECT_EQ(counters().graph_launches, 1) << variant;
    }
    for (int k = 0; k <= static_cast<int>(FlowMethod::kSource); ++k) {
      const int pairs = k >= static_cast<int>(FlowMethod::kTensor) ? 4 : 1;
      const auto method = make_block_method(*device, size, pairs, FlowSettings(static_cast<FlowMethod>(k)));
      const BytePlane mask(*device, size);
      for (int pair = 0; pair < pairs; ++pair) method->take(pair, pixels_of(frame, mask), pixels_of(frame, mask));
      EXPECT_NO_THROW(method->solve()) << k;
      EXPECT_NO_THROW(method->result(0)) << k;
    }
  }
}

TEST_F(Cuda, AutoPassesOverAFaultyDeviceAndSaysSo) {
  machine().devices = 4;  // a process checks each device once, so this test takes one of its own
  machine().wrong_results = true;
  const BackendInfo info = find_backend({.device = 3});
  EXPECT_EQ(info.backend, Backend::kCpu);
  EXPECT_THAT(info.warning, HasSubstr("differs from the CPU"));
}

TEST_F(Cuda, WithoutADeviceAutoIsQuietAndCudaGivesTheReason) {
  machine().devices = 0;
  EXPECT_EQ(find_backend().backend, Backend::kCpu);
  EXPECT_EQ(find_backend().warning, "");
  EXPECT_THAT([] { find_backend(kCuda); }, ThrowsMessage<BackendError>(HasSubstr("no CUDA-capable device")));
  machine().devices = -1;
  EXPECT_THAT(find_backend().warning, HasSubstr("driver is older"));
}

TEST_F(Cuda, RunningOutOfMemorySaysHowMuchWasNeeded) {
  machine().memory_mib = 24;
  EXPECT_THAT(
      [] {
        PivEngine({1024, 1024}, {}, kCuda);
      },
      ThrowsMessage<OutOfMemory>(testing::ContainsRegex("needs at least 2[5-9] MiB")));
  const PivEngine engine({1024, 1024});
  EXPECT_EQ(engine.backend().backend, Backend::kCpu);
  EXPECT_THAT(engine.backend().warning, HasSubstr("out of device memory"));
}

TEST_F(Cuda, TheDeviceDecidesOnHypothesesWithoutTheHost) {
  PivEngine engine(kSize, {}, kCuda);
  const auto kernels_for = [&](const Pair& frames) {
    counters() = {};
    EXPECT_LT(distance(engine.process(frames.a.view(), frames.b.view()), measure(frames)), kAgreement);
    EXPECT_EQ(counters().waits, 1);
    return counters().kernels_run;
  };
  const Pair lit = lit_pair();
  kernels_for(pair(6));  // the first wait also runs the kernels that set the engine up
  const int ordinary = kernels_for(pair(6));
  EXPECT_GT(kernels_for(lit), ordinary + 40);  // at least one round
  kernels_for(pair(6));                        // it clears the layer
  EXPECT_EQ(kernels_for(pair(6)), ordinary);
}

}  // namespace
}  // namespace eddyline::test
