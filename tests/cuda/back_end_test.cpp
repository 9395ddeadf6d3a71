// The CUDA back end, run by the emulator.
#include <cuda_runtime.h>

#include "backend/runtime.hpp"
#include "core/api/cuda_module.hpp"
#include "core/api/diagnostics/lockstep.hpp"
#include "core/methods/piv/correlation_pass.hpp"
#include "emulator.hpp"
#include "support.hpp"

namespace eddyline::test {
namespace {

using emulator::counters;
using emulator::machine;
using testing::HasSubstr;
using testing::ThrowsMessage;

constexpr Compute kCuda{Backend::kCuda};
constexpr Size kSize{90, 70};
constexpr double kAgreement = 1e-3;  // px

class Cuda : public testing::Test {
 protected:
  void TearDown() override {
    EXPECT_EQ(emulator::device_bytes_in_use(), 0);
    EXPECT_EQ(counters().open_ranges, 0);
    machine() = {};
  }

  static Pair pair(unsigned seed) { return particle_pair(FlowKind::kUniform, seed, {.size = kSize, .seed = seed}); }
  static inline const PivSettings kFast{.preset = Preset::kFast};
};

constexpr std::array kOrderNames{"Forward", "Backward", "Shuffled"};

class CudaOrders : public Cuda, public testing::WithParamInterface<emulator::Order> {};

TEST_P(CudaOrders, EveryKernelAndMethodMatchesTheReference) {
  machine().order = GetParam();
  expect_all_passed(self_test(kCuda));
}
INSTANTIATE_TEST_SUITE_P(All, CudaOrders,
                         testing::Values(emulator::Order::kForward, emulator::Order::kBackward,
                                         emulator::Order::kShuffled),
                         [](const auto& order) { return kOrderNames.at(order.index); });

TEST_F(Cuda, CorrelatesMoreWindowsThanOneBatchHolds) {
  const auto device = make_cuda_executor(0);
  Lockstep both(*device);
  const Pair frames = pair(1);
  Plane pixels(both, kSize, 2, kernels::kExcluded);
  for (int c = 0; c < 2; ++c) pixels.assign([&](int x, int y) { return (c == 0 ? frames.a : frames.b).at(x, y); }, c);
  const auto windows = centred_windows(kSize, {91, 91}, 16, 16, 1);  // 8,281: two batches, the last short
  const Plane buffer = make_plane_buffer(both, {windows});
  CorrelationPass pass(both, windows, 1, buffer);
  pass.correlate(pixels, Plane(both, pass.size(), 2), {});
  EXPECT_TRUE(both.checks().back().passed()) << both.checks().back().error;
}

TEST_F(Cuda, APairGoesUpOnceAndComesDownOnceWithOneWait) {
  PivEngine engine(kSize, kFast, kCuda);
  const std::vector<std::uint8_t> frame(std::size_t{1} * kSize.width * kSize.height);
  engine.process({frame.data(), kSize}, {frame.data(), kSize});
  counters() = {};
  engine.submit({frame.data(), kSize}, {frame.data(), kSize});
  EXPECT_EQ(counters().waits, 0);
  EXPECT_EQ(counters().kernels_run, 0);
  engine.collect();
  EXPECT_EQ(counters().allocations, 0);
  EXPECT_EQ(counters().uploads, 1);
  EXPECT_LT(counters().uploaded_bytes, 2 * frame.size() + 256);  // still 8-bit
  EXPECT_EQ(counters().downloads, 1);
  EXPECT_EQ(counters().waits, 1);
  EXPECT_EQ(counters().graph_launches, 1);
  EXPECT_GT(counters().kernels_run, 3 * counters().launches);
  EXPECT_THAT(counters().ranges, testing::IsSupersetOf({"input", "prepare", "method graph", "output"}));
}

TEST_F(Cuda, TwoPairsUnderWayKeepTheirOwnData) {
  PivEngine engine(kSize, kFast, kCuda);
  const auto submit = [&](unsigned seed) {
    const Pair frames = pair(seed);  // gone before the device runs
    engine.submit(frames.a.view(), frames.b.view());
  };
  submit(1);
  counters().waits = 0;
  for (unsigned seed = 1; seed <= 4; ++seed) {
    submit(seed + 1);
    EXPECT_EQ(counters().waits, seed - 1);  // only collecting waits
    EXPECT_LT(distance(engine.collect(), measure(pair(seed), kFast)), kAgreement);
  }
}

TEST_F(Cuda, FramesAndFieldCanStayOnTheDeviceInTheCallersStream) {
  const Pair frames = pair(2);
  const std::size_t bytes = frames.a.pixels.size() * sizeof(float);
  const Field expected = measure(frames, kFast);
  cudaStream_t stream = nullptr;
  cuda::check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "create");
  const cuda::Stream stream_owner(stream);
  std::array<cuda::DeviceMemory, 2> on_device;
  for (int k = 0; k < 2; ++k) {
    void* memory = nullptr;
    cuda::check(cudaMalloc(&memory, bytes), "allocate");
    on_device[k].reset(memory);
    cuda::check(
        cudaMemcpyAsync(memory, (k == 0 ? frames.a : frames.b).pixels.data(), bytes, cudaMemcpyHostToDevice, stream),
        "upload");
  }
  PivEngine engine(kSize, kFast, kCuda);
  EXPECT_THROW(engine.process_on_device(frames.a.view(), frames.b.view(), stream), InvalidImage);

  counters() = {};
  const DeviceField field = engine.process_on_device({on_device[0].get(), PixelType::kFloat32, kSize},
                                                     {on_device[1].get(), PixelType::kFloat32, kSize}, stream);
  EXPECT_EQ(counters().waits + counters().uploads + counters().downloads + counters().allocations, 0);
  std::vector<float> row(field.grid.columns);
  cuda::check(cudaMemcpyAsync(row.data(), field.v + 5 * field.stride, row.size() * sizeof(float),
                              cudaMemcpyDeviceToHost, stream),
              "download");
  for (int column = 0; column < field.grid.columns; ++column)
    EXPECT_NEAR(row[column], expected.v[expected.grid.index(column, 5)], kAgreement);
}

TEST_F(Cuda, TheGraphServesAfterMasksEnsemblesAndOtherPixelTypes) {
  PivEngine engine(kSize, kFast, kCuda);
  const Pair frames = pair(3);
  const std::vector<std::uint16_t> ones(frames.a.pixels.size(), 1);
  engine.set_mask({ones.data(), kSize});
  EXPECT_THAT(engine.process({ones.data(), kSize}, frames.b.view()).flag, testing::Each(Flag::kMasked));
  engine.clear_mask();
  engine.process_ensemble(3, [&](int /*index*/) { return std::pair(frames.b.view(), frames.a.view()); });
  EXPECT_LT(distance(engine.process(frames.a.view(), frames.b.view()), measure(frames, kFast)), kAgreement);
}

TEST_F(Cuda, ASequenceUploadsEachFrameOnceAndIsSeededAsOnTheCpu) {
  synth::ParticleCamera camera({.size = kSize}, synth::make_flow(FlowKind::kVortex, kSize, 3, 1));
  std::array engines{PivEngine(kSize, kFast, kCuda), PivEngine(kSize, kFast, kCpu)};
  const std::array first{camera.next(), camera.next()};
  for (PivEngine& engine : engines) engine.process(first[0].view(), first[1].view());
  for (int k = 0; k < 3; ++k) {
    const synth::Frame next = camera.next();
    counters() = {};
    EXPECT_LT(distance(engines[0].process_next(next.view()), engines[1].process_next(next.view())), kAgreement);
    EXPECT_EQ(counters().uploaded_bytes, next.pixels.size() * sizeof(float));
  }
}

TEST_F(Cuda, TheDeviceDecidesOnASecondLookWithoutTheHost) {
  PivEngine engine(kSize, kFast, kCuda);
  const auto kernels_for = [&](const Pair& frames) {
    counters() = {};
    EXPECT_LT(distance(engine.process(frames.a.view(), frames.b.view()), measure(frames, kFast)), kAgreement);
    EXPECT_EQ(counters().waits, 1);
    return counters().kernels_run;
  };
  Pair lit = pair(6);
  add_background(lit, 0.2);
  kernels_for(pair(6));  // the first wait also runs the kernels that set the engine up
  const int ordinary = kernels_for(pair(6));
  EXPECT_GT(kernels_for(lit), 4 * ordinary);
  EXPECT_EQ(kernels_for(pair(6)), ordinary);
}

TEST_F(Cuda, ABrokenCaptureFallsBackToDirectLaunches) {
  Pair lit = pair(6);
  add_background(lit, 0.2);
  for (const int launches : {0, 150}) {  // before the first branch, and inside one
    machine().captured_until_sync = launches;
    counters() = {};
    EXPECT_LT(distance(measure(lit, kFast, kCuda), measure(lit, kFast)), kAgreement);
    EXPECT_EQ(counters().graph_launches, 0);
  }
}

TEST_F(Cuda, AnotherDeviceIsUsedWithoutChangingTheCallers) {
  machine().devices = 2;
  EXPECT_LT(distance(measure(pair(1), kFast, {Backend::kCuda, 0, 1}), measure(pair(1), kFast)), kAgreement);
  int current = -1;
  cuda::check(cudaGetDevice(&current), "ask");
  EXPECT_EQ(current, 0);
  EXPECT_THAT([] { find_backend({Backend::kCuda, 0, 2}); }, ThrowsMessage<BackendError>(HasSubstr("numbered 0 to 1")));
}

TEST_F(Cuda, AutoTakesAWorkingDevice) { EXPECT_EQ(find_backend().backend, Backend::kCuda); }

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

}  // namespace
}  // namespace eddyline::test
