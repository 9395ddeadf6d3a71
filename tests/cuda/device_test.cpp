// What the CUDA back end must do on a card, and in the emulator too.
#include <sys/wait.h>
#include <unistd.h>

#include "backend/runtime.hpp"
#include "core/api/cuda_module.hpp"
#include "core/api/diagnostics/lockstep.hpp"
#include "core/api/diagnostics/parity.hpp"
#include "core/base/synth/stereo_scene.hpp"
#include "core/methods/piv/correlation_pass.hpp"
#include "cuda/fixture.hpp"
#include "eddyline/stereo.hpp"
#include "eddyline/stream.hpp"

namespace eddyline::test {
namespace {

TEST_F(Cuda, EveryKernelAndMethodMatchesTheReference) { expect_all_passed(self_test(kCuda)); }

TEST_F(Cuda, LoopsAndBranchesAreCountedRightly) { EXPECT_EQ(check_branches(*make_cuda_executor(0)).error, 0); }

TEST_F(Cuda, OneEngineServesPairsWithAndWithoutHypotheses) {
  PivEngine engine(kSize, {}, kCuda);
  for (const Pair& frames : {pair(6), lit_pair(), pair(6)}) {
    const Check check = compare_fields("field", engine.process(frames.a.view(), frames.b.view()), measure(frames));
    EXPECT_TRUE(check.passed()) << check.name << " " << check.error;
  }
}

TEST_F(Cuda, AForkedChildIsRefusedTheDeviceAndTakesTheCpu) {
  const Pair frames = pair(1);
  auto engine = std::make_unique<PivEngine>(kSize, kFast, kCuda);
  if (const pid_t child = fork(); child != 0) {
    int status = -1;
    waitpid(child, &status, 0);
    EXPECT_EQ(status, 0);
    EXPECT_LT(distance(engine->process(frames.a.view(), frames.b.view()), measure(frames, kFast)), kAgreement);
    return;
  }
  EXPECT_THAT([&] { engine->process(frames.a.view(), frames.b.view()); },
              ThrowsMessage<BackendError>(HasSubstr("forked")));
  engine.reset();
  EXPECT_EQ(find_backend().backend, Backend::kCpu);
  EXPECT_THAT(find_backend().warning, HasSubstr("forked"));
  _exit(HasFailure() ? 1 : 0);
}

TEST_F(Cuda, CorrelatesMoreWindowsThanOneBatchHolds) {
  const auto device = make_cuda_executor(0);
  Lockstep both(*device);
  const Pair frames = pair(1);
  FramePlane pixels = make_frames(both, kSize);
  for (int c = 0; c < 2; ++c)
    pixels.assign([&](int x, int y) { return kernels::PreparedPixel::of((c == 0 ? frames.a : frames.b).at(x, y)); }, c);
  const auto windows = centred_windows(kSize, {91, 91}, 16, 16, 1);  // 8,281: two batches, the last short
  const Plane buffer(both, plane_buffer_size({windows}));
  CorrelationPass pass(both, windows, 1, buffer);
  pass.correlate(pixels, Plane(both, pass.size(), 2), {});
  EXPECT_TRUE(both.checks().back().passed()) << both.checks().back().error;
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
  IN_EMULATOR(counters() = {});
  const Field field = measure(engine);
  IN_EMULATOR(EXPECT_EQ(counters().uploads, 2));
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
  IN_EMULATOR(counters().waits = 0);
  for (unsigned seed = 1; seed <= 4; ++seed) {
    submit(seed + 1);
    IN_EMULATOR(EXPECT_EQ(counters().waits, seed - 1));  // only collecting waits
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

  IN_EMULATOR(counters() = {});
  const DeviceField field = engine.process_on_device({on_device[0].get(), PixelType::kFloat32, kSize},
                                                     {on_device[1].get(), PixelType::kFloat32, kSize}, stream);
  IN_EMULATOR(EXPECT_EQ(counters().waits + counters().uploads + counters().downloads + counters().allocations, 0));
  std::vector<float> row(field.grid.columns);
  cuda::check(cudaMemcpyAsync(row.data(), field.v + 5 * field.stride, row.size() * sizeof(float),
                              cudaMemcpyDeviceToHost, stream),
              "download");
  cuda::check(cudaStreamSynchronize(stream), "wait");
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
    IN_EMULATOR(counters() = {});
    EXPECT_LT(distance(engines[0].process_next(next.view()), engines[1].process_next(next.view())), kAgreement);
    IN_EMULATOR(EXPECT_EQ(counters().uploaded_bytes, next.pixels.size() * sizeof(float)));
  }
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
  IN_EMULATOR(counters() = {});
  engine.submit({pixels, kSize}, {pixels + count, kSize});
  IN_EMULATOR(EXPECT_EQ(counters().uploads, 2));
  std::fill_n(pixels, 2 * count, 0.0F);
  EXPECT_LT(distance(engine.collect(), measure(frames, kFast)), kAgreement);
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
    IN_EMULATOR(counters() = {});
    EXPECT_LT(distance(engines[0].process(frames.a.view(), frames.b.view()),
                       engines[1].process(frames.a.view(), frames.b.view())),
              kAgreement);
    IN_EMULATOR(EXPECT_EQ(counters().graph_launches, 1));
    IN_EMULATOR(
        EXPECT_EQ(counters().downloads, 10));  // the frames' contrast, the solver's report, the energy and four arrays
    EXPECT_EQ(engines[0].convergence().iterations, engines[1].convergence().iterations);
  }
}

TEST_F(Cuda, AutoTakesAWorkingDevice) { EXPECT_EQ(find_backend().backend, Backend::kCuda); }

}  // namespace
}  // namespace eddyline::test
