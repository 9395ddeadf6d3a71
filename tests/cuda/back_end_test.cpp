// The CUDA back end, run by the emulator.
#include <cuda_runtime.h>

#include "backend/runtime.hpp"
#include "core/api/cuda_module.hpp"
#include "core/api/diagnostics/lockstep.hpp"
#include "core/base/synth/stereo_scene.hpp"
#include "core/compute/frame_input.hpp"
#include "core/methods/flow/block_method.hpp"
#include "core/methods/piv/correlation_pass.hpp"
#include "core/methods/piv/method.hpp"
#include "eddyline/stereo.hpp"
#include "eddyline/stream.hpp"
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
  const std::vector<std::uint8_t> second(frame.size());
  engine.submit({frame.data(), kSize}, {second.data(), kSize});
  EXPECT_EQ(counters().waits, 0);
  EXPECT_EQ(counters().kernels_run, 0);
  engine.collect();
  EXPECT_EQ(counters().allocations, 0);
  EXPECT_EQ(counters().uploads, 1);
  EXPECT_LT(counters().uploaded_bytes, 2 * frame.size() + 256);  // still 8-bit
  EXPECT_EQ(counters().downloads, 1);
  EXPECT_EQ(counters().waits, 1);
  EXPECT_EQ(counters().graph_launches, 3);
  EXPECT_EQ(counters().launches, 0);
  EXPECT_THAT(counters().ranges, testing::IsSupersetOf({"input", "graph"}));
}

TEST_F(Cuda, StereoKeepsItsFramesOnTheDevice) {
  synth::StereoScene scene({.size = kSize}, synth::make_flow(FlowKind::kUniform, kSize, 2, 1), 1);
  const auto [left, right] = scene.cameras();
  const std::array<synth::Frame, 4> frames = scene.next_pair();
  const auto measure = [&](StereoEngine& engine) {
    return engine.process(frames[0].view(), frames[1].view(), frames[2].view(), frames[3].view());
  };
  StereoEngine engine(left, right, kFast, {}, kCuda);
  StereoEngine host(left, right, kFast, {}, kCpu);
  measure(engine);
  counters() = {};
  const Field field = measure(engine);
  EXPECT_EQ(counters().uploads, 2);
  EXPECT_THAT(field.w, testing::Pointwise(testing::NanSensitiveFloatNear(0.02F), measure(host).w));

  const auto sheet_on = [&, &left = left, &right = right](const Compute& compute) {
    return find_sheet(
               left, right, 2, [&](int k) { return std::pair(frames[k].view(), frames[2 + k].view()); }, compute)
        .sheet.z;
  };
  EXPECT_NEAR(sheet_on(kCuda), sheet_on(kCpu), 1e-6);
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

TEST_F(Cuda, TheDeviceDecidesOnHypothesesWithoutTheHost) {
  PivEngine engine(kSize, {}, kCuda);
  const auto kernels_for = [&](const Pair& frames) {
    counters() = {};
    EXPECT_LT(distance(engine.process(frames.a.view(), frames.b.view()), measure(frames)), kAgreement);
    EXPECT_EQ(counters().waits, 1);
    return counters().kernels_run;
  };
  Pair lit = pair(6);
  add_background(lit, 0.2);
  kernels_for(pair(6));  // the first wait also runs the kernels that set the engine up
  const int ordinary = kernels_for(pair(6));
  EXPECT_GT(kernels_for(lit), 2 * ordinary);
  EXPECT_EQ(kernels_for(pair(6)), ordinary);
}

TEST_F(Cuda, ABrokenCaptureFallsBackToDirectLaunches) {
  Pair lit = pair(6);
  add_background(lit, 0.2);
  for (const int launches : {0, 10, 150}) {  // in a small graph, before the first branch, and inside one
    machine().captured_until_sync = launches;
    counters() = {};
    EXPECT_LT(distance(measure(lit, kFast, kCuda), measure(lit, kFast)), kAgreement);
    EXPECT_LT(machine().captured_until_sync, 0);
    EXPECT_GT(counters().launches, 0);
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

/// Two frames on the device, which each upload replaces at once.
class DeviceFrames {
 public:
  DeviceFrames() {
    for (cuda::DeviceMemory& frame : memory_) frame = cuda::allocate_device(queue_, kBytes);
  }

  std::pair<ImageView, ImageView> upload(const Pair& frames) { return {upload(0, frames.a), upload(1, frames.b)}; }

 private:
  static constexpr std::size_t kBytes = sizeof(float) * kSize.width * kSize.height;

  ImageView upload(int side, const synth::Frame& frame) {
    cuda::check(cudaMemcpyAsync(memory_[side].get(), frame.pixels.data(), kBytes, cudaMemcpyHostToDevice, nullptr),
                "upload");
    cuda::check(cudaStreamSynchronize(nullptr), "wait");
    return ImageView(memory_[side].get(), PixelType::kFloat32, kSize).on_device();
  }

  cuda::Queue queue_;
  std::array<cuda::DeviceMemory, 2> memory_;
};

TEST_F(Cuda, DeviceFramesMayBeReusedAsSoonAsEachCallAllows) {
  DeviceFrames device;
  const std::array pairs{pair(1), pair(2), pair(3)};
  const auto on_device = [&](int k) { return device.upload(pairs[k]); };
  const auto on_host = [&](int k) { return std::pair(pairs[k].a.view(), pairs[k].b.view()); };
  PivEngine engine(kSize, kFast, kCuda);
  for (int k = 0; k < 2; ++k) std::apply([&](const auto&... frames) { engine.submit(frames...); }, on_device(k));
  on_device(2);
  for (int k = 0; k < 2; ++k) EXPECT_LT(distance(engine.collect(), measure(pairs[k], kFast)), kAgreement);
  EXPECT_LT(distance(engine.process_ensemble(3, on_device), PivEngine(kSize, kFast, kCpu).process_ensemble(3, on_host)),
            kAgreement);
  engine.process_batch(3, on_device, [&](int k, const Field& field) {
    EXPECT_LT(distance(field, measure(pairs[k], kFast)), kAgreement);
  });

  FlowSettings tensor(FlowMethod::kTensor);
  tensor.tolerance = 0;
  tensor.warps = tensor.max_iterations = 1;
  EXPECT_LT(distance(FlowEngine(kSize, tensor, kCuda).process_block(3, on_device, 0).fields[0],
                     FlowEngine(kSize, tensor, kCpu).process_block(3, on_host, 0).fields[0]),
            kAgreement);
}

TEST_F(Cuda, PinnedFramesGoUpWithoutACopyAndMayBeReused) {
  const Pair frames = pair(2);
  const std::size_t count = frames.a.pixels.size();
  const cuda::PinnedMemory pinned = cuda::allocate_pinned(2 * count * sizeof(float));
  auto* pixels = static_cast<float*>(pinned.get());
  std::ranges::copy(frames.b.pixels, std::ranges::copy(frames.a.pixels, pixels).out);
  PivEngine engine(kSize, kFast, kCuda);
  counters() = {};
  engine.submit({pixels, kSize}, {pixels + count, kSize});
  EXPECT_EQ(counters().uploads, 2);
  std::fill_n(pixels, 2 * count, 0.0F);
  EXPECT_LT(distance(engine.collect(), measure(frames, kFast)), kAgreement);
}

TEST_F(Cuda, NothingIsCapturedOnceAnEngineIsMade) {
  synth::ParticleCamera camera({.size = kSize}, synth::make_flow(FlowKind::kUniform, kSize, 2, 1));
  PivEngine engine(kSize, kFast, kCuda);
  counters() = {};
  engine.process(camera.next().view(), camera.next().view());
  for (int k = 0; k < 5; ++k) engine.process_next(camera.next().view());
  EXPECT_EQ(counters().captures + counters().launches, 0);
}

TEST_F(Cuda, AStreamOfDoublePulsesKeepsItsOrderOverSeveralEngines) {
  std::vector<std::future<std::optional<TimedField>>> fields;
  PivStream stream(kSize, kFast, {Pairing::kPairs, 4}, kCuda);
  for (unsigned seed = 1; seed <= 5; ++seed) {
    stream.push(pair(seed).a.view(), 0);
    fields.push_back(stream.push(pair(seed).b.view(), 0));
  }
  for (unsigned seed = 1; seed <= 5; ++seed)
    EXPECT_LT(distance(fields[seed - 1].get().value_or(TimedField()).field, measure(pair(seed), kFast)), kAgreement);
}

TEST_F(Cuda, DenseFlowIsOneGraphThatStopsByItself) {
  constexpr Size kSmall{40, 32};
  const Pair frames = particle_pair(FlowKind::kUniform, 0.5, {.size = kSmall});
  FlowSettings settings;
  settings.pyramid_factor = 0.5;
  settings.max_iterations = 10;
  settings.tolerance = 0.01;
  std::array engines{FlowEngine(kSmall, settings, kCuda), FlowEngine(kSmall, settings, kCpu)};
  for (int repeat = 0; repeat < 2; ++repeat) {
    counters() = {};
    EXPECT_LT(distance(engines[0].process(frames.a.view(), frames.b.view()),
                       engines[1].process(frames.a.view(), frames.b.view())),
              kAgreement);
    EXPECT_EQ(counters().graph_launches, 1);
    EXPECT_EQ(counters().downloads, 7);  // the frames' contrast, the solver's report, the energy and the field
    EXPECT_EQ(engines[0].convergence().iterations, engines[1].convergence().iterations);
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
