// The emulator has teeth: each of these mistakes is caught, and the corrected code passes.
#include <cufft.h>

#include <cub/block/block_reduce.cuh>

#include "backend/launch.cuh"
#include "emulator.hpp"
#include "support.hpp"

namespace eddyline::cuda {
namespace {

constexpr int kCount = 64;
constexpr std::size_t kBytes = kCount * sizeof(float);

class Emulator : public testing::Test {
 protected:
  void TearDown() override { emulator::machine() = {}; }

  float* values() const { return static_cast<float*>(memory_.get()); }
  void run(void (*kernel)(float*)) const { launch(kernel, dim3(1), dim3(kCount), kBytes, stream(), values()); }
  cudaStream_t stream() const { return stream_.get(); }
  std::vector<float> result() const {
    std::vector<float> host(kCount);
    check(cudaMemcpyAsync(host.data(), values(), kBytes, cudaMemcpyDeviceToHost, stream()), "download");
    return host;
  }

 private:
  Queue queue_;
  DeviceMemory memory_ = allocate_device(queue_, kBytes);
  Stream stream_ = make_stream();
};

float* shared_floats() { return reinterpret_cast<float*>(block_memory); }
__global__ void number(float* out) { out[threadIdx.x] = static_cast<float>(threadIdx.x); }

enum class Barrier { kNone, kWarpOnly, kBlock };

/// Thread k takes the number of thread k + Shift.
template <Barrier Kind, int Shift>
__global__ void pass_on(float* out) {
  shared_floats()[threadIdx.x] = static_cast<float>(threadIdx.x);
  if (Kind == Barrier::kBlock) __syncthreads();
  if (Kind == Barrier::kWarpOnly) __syncwarp();
  out[threadIdx.x] = shared_floats()[std::clamp(static_cast<int>(threadIdx.x) + Shift, 0, kCount - 1)];
}

TEST_F(Emulator, AMissingBarrierChangesTheResultUnderSomeOrder) {
  const auto wrong_orders = [&](void (*kernel)(float*), int shift) {
    int wrong = 0;
    for (const auto order : {emulator::Order::kForward, emulator::Order::kBackward}) {
      emulator::machine().order = order;
      run(kernel);
      std::vector<float> expected(kCount);
      for (int k = 0; k < kCount; ++k) expected[k] = static_cast<float>(std::clamp(k + shift, 0, kCount - 1));
      wrong += result() == expected ? 0 : 1;
    }
    return wrong;
  };
  EXPECT_EQ(wrong_orders(pass_on<Barrier::kBlock, 1>, 1), 0);
  EXPECT_EQ(wrong_orders(pass_on<Barrier::kNone, 1>, 1), 1);
  EXPECT_EQ(wrong_orders(pass_on<Barrier::kNone, -1>, -1), 1);
  EXPECT_EQ(wrong_orders(pass_on<Barrier::kWarpOnly, 1>, 1), 1);
}

TEST_F(Emulator, ABarrierThatSomeThreadsSkipIsCaught) {
  const auto diverge = [](float* /*out*/) {
    if (threadIdx.x > 0) __syncthreads();
  };
  EXPECT_DEATH((run(diverge), result()), "not every thread reached a barrier");
}

TEST_F(Emulator, OverrunsAreCaught) {
  EXPECT_DEATH((run([](float* out) { out[threadIdx.x + 1] = 0; }), result()), "overrun of device memory");
  EXPECT_DEATH((run([](float* out) { (out - 1)[threadIdx.x] = 0; }), result()), "overrun of device memory");
  EXPECT_DEATH((run([](float* out) { out[0] = out[threadIdx.x + 1]; }), result()), "overrun of device memory");
  EXPECT_DEATH((run([](float* /*out*/) { shared_floats()[threadIdx.x + 1] = 0; }), result()),
               "overrun of shared memory");
}

TEST_F(Emulator, TheHostCannotReadDeviceMemory) {
  run(number);
  EXPECT_EQ(result()[5], 5);
  EXPECT_DEATH(std::printf("%f", values()[5]), "the host touched device memory");
}

TEST_F(Emulator, MemoryStartsAsGarbage) { EXPECT_THAT(result(), testing::Each(testing::IsNan())); }

TEST_F(Emulator, AMissingSynchronisationLeavesStaleData) {
  const PinnedMemory pinned = allocate_pinned(kBytes);
  const auto* host = static_cast<const float*>(pinned.get());
  run(number);
  check(cudaMemcpyAsync(pinned.get(), values(), kBytes, cudaMemcpyDeviceToHost, stream()), "download");
  EXPECT_NE(host[5], 5);
  check(cudaStreamSynchronize(stream()), "wait");
  EXPECT_EQ(host[5], 5);
}

TEST_F(Emulator, AMissingEventBetweenStreamsLeavesStaleData) {
  const Stream other = make_stream();
  launch(number, dim3(1), dim3(kCount), 0, other.get(), values());
  EXPECT_NE(result()[5], 5);
  order(other.get(), stream(), make_event().get());
  EXPECT_EQ(result()[5], 5);
}

TEST_F(Emulator, LaunchLimitsAreEnforced) {
  EXPECT_THROW(launch(number, dim3(1), dim3(1025), 0, stream(), values()), BackendError);
  EXPECT_THROW(launch(number, dim3(1, 65536), dim3(1), 0, stream(), values()), BackendError);
  EXPECT_THROW(launch(number, dim3(0), dim3(1), 0, stream(), values()), BackendError);
  EXPECT_THROW(launch(number, dim3(1), dim3(1), 50'000, stream(), values()), BackendError);
}

TEST_F(Emulator, ARecordingNeitherRunsNorWaitsNorAllocates) {
  cudaGraph_t graph = nullptr;
  check(cudaGraphCreate(&graph, 0), "create");
  check(cudaStreamBeginCaptureToGraph(stream(), graph, nullptr, nullptr, 0, cudaStreamCaptureModeThreadLocal),
        "record");
  run(number);
  void* memory = nullptr;
  EXPECT_EQ(cudaMalloc(&memory, 4), cudaErrorStreamCaptureUnsupported);
  EXPECT_EQ(cudaStreamSynchronize(stream()), cudaErrorStreamCaptureUnsupported);
  check(cudaStreamEndCapture(stream(), &graph), "record");
  check(cudaGraphDestroy(graph), "discard");
  EXPECT_NE(result()[5], 5);
}

TEST_F(Emulator, ShufflesAndReductionsFollowTheirDocumentation) {
  run([](float* out) { out[threadIdx.x] = __shfl_xor_sync(kAllLanes, static_cast<float>(threadIdx.x), 3); });
  EXPECT_EQ(result()[33], 34);
  run([](float* out) {
    using Reduce = cub::BlockReduce<float, kCount>;
    out[threadIdx.x] =
        Reduce(*reinterpret_cast<Reduce::TempStorage*>(block_memory)).Sum(static_cast<float>(threadIdx.x));
  });
  EXPECT_EQ(result()[0], kCount * (kCount - 1) / 2.0F);
  EXPECT_THAT(result()[1], testing::IsNan());
}

TEST_F(Emulator, CufftChecksItsArguments) {
  cufftHandle plan = 0;
  std::array<int, 2> shape{4, 8};
  std::size_t work = 0;
  auto* data = reinterpret_cast<cufftComplex*>(values());
  ASSERT_EQ(cufftCreate(&plan), CUFFT_SUCCESS);
  EXPECT_EQ(cufftExecC2C(plan, data, data, CUFFT_FORWARD), CUFFT_INVALID_PLAN);
  EXPECT_EQ(cufftMakePlanMany(plan, 2, shape.data(), nullptr, 1, 0, nullptr, 1, 0, CUFFT_C2C, 0, &work),
            CUFFT_INVALID_SIZE);
  ASSERT_EQ(cufftMakePlanMany(plan, 2, shape.data(), nullptr, 1, 0, nullptr, 1, 0, CUFFT_C2C, 2, &work), CUFFT_SUCCESS);
  EXPECT_EQ(cufftExecC2C(plan, data, data, CUFFT_FORWARD), CUFFT_INVALID_VALUE);  // room for one transform only
  EXPECT_EQ(cufftDestroy(plan), CUFFT_SUCCESS);
}

}  // namespace
}  // namespace eddyline::cuda
