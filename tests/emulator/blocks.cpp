// Kernel launches. A block's threads are fibers that run one at a time, each until it meets a barrier. A warp goes as
// far as it can before the next one starts, which is the schedule that a missing barrier likes least.
#include <algorithm>
#include <array>
#include <boost/context/fiber.hpp>
#include <boost/context/pooled_fixedsize_stack.hpp>
#include <numeric>
#include <random>
#include <span>
#include <vector>

#include "internals.hpp"

dim3 threadIdx;
dim3 blockIdx;
dim3 blockDim;
dim3 gridDim;

namespace {

constexpr std::size_t kSharedLimit = std::size_t{48} << 10;  // without opting in to more
constexpr std::size_t kSharedGuard = 4096;
constexpr unsigned kWarp = 32;
constexpr unsigned char kSharedGarbage = 0xFF;

}  // namespace

namespace eddyline::cuda {
// What the kernels declare as their dynamic shared memory.
alignas(16) __attribute__((visibility(
    "default"))) unsigned char block_memory[kSharedLimit + kSharedGuard];  // NOLINT(modernize-avoid-c-arrays)
}  // namespace eddyline::cuda

namespace emulator {
namespace {

namespace context = boost::context;

enum class State { kReady, kAtWarpBarrier, kAtBlockBarrier, kDone };

struct Thread {
  dim3 index;
  State state = State::kReady;
  context::fiber fiber;
  context::fiber scheduler;
  float offered = 0;  // to a shuffle
};

std::vector<Thread> threads;
unsigned running = 0;

std::vector<unsigned> in_order(std::size_t count) {
  static std::minstd_rand random(1);  // a fixed seed, for tests must repeat
  std::vector<unsigned> order(count);
  std::iota(order.begin(), order.end(), 0);
  if (machine().order == Order::kBackward) std::ranges::reverse(order);
  if (machine().order == Order::kShuffled) std::shuffle(order.begin(), order.end(), random);
  return order;
}

dim3 unflatten(unsigned index, dim3 size) {
  return {index % size.x, index / size.x % size.y, index / (size.x * size.y)};
}

void wait_at(State barrier) {
  Thread& self = threads[running];
  self.state = barrier;
  self.scheduler = std::move(self.scheduler).resume();
}

/// Lets the threads at `barrier` go on. Returns false if there are none.
bool release(std::span<Thread> group, State barrier) {
  const auto waiting = static_cast<std::size_t>(std::ranges::count(group, barrier, &Thread::state));
  if (waiting == 0) return false;
  if (waiting != group.size()) fault("not every thread reached a barrier");
  for (Thread& thread : group) thread.state = State::kReady;
  return true;
}

void run_warp(unsigned first, const std::vector<unsigned>& lanes) {
  const auto warp = std::span(threads).subspan(first, std::min<std::size_t>(kWarp, threads.size() - first));
  do {
    for (const unsigned lane : lanes) {
      if (lane >= warp.size()) continue;
      running = first + lane;
      threadIdx = warp[lane].index;
      warp[lane].fiber = std::move(warp[lane].fiber).resume();
    }
  } while (release(warp, State::kAtWarpBarrier));
}

void run_block(const std::function<void()>& body, std::size_t shared_bytes) {
  static context::pooled_fixedsize_stack stacks((std::size_t{1} << 16) + 320);  // odd, to spread over the cache's sets
  const std::span shared(static_cast<unsigned char*>(eddyline::cuda::block_memory), shared_bytes + kSharedGuard);
  std::ranges::fill(shared, kSharedGarbage);
  for (Thread& thread : threads) {
    thread.state = State::kReady;
    thread.fiber = context::fiber(std::allocator_arg, stacks, [&body, &thread](context::fiber&& scheduler) {
      thread.scheduler = std::move(scheduler);
      body();
      thread.state = State::kDone;
      return std::move(thread.scheduler);
    });
  }
  do {
    const std::vector<unsigned> lanes = in_order(kWarp);
    for (const unsigned warp : in_order((threads.size() + kWarp - 1) / kWarp)) run_warp(warp * kWarp, lanes);
  } while (release(threads, State::kAtBlockBarrier));
  if (std::ranges::count(shared.subspan(shared_bytes), kSharedGarbage) != kSharedGuard)
    fault("overrun of shared memory");
}

bool within_limits(const cudaLaunchConfig_t& config) {
  const dim3 grid = config.gridDim;
  const dim3 block = config.blockDim;
  return std::min({grid.x, grid.y, grid.z, block.x, block.y, block.z}) > 0 && grid.x <= 0x7FFFFFFF &&
         std::max(grid.y, grid.z) <= 65535 && block.z <= 64 && std::size_t{block.x} * block.y * block.z <= 1024 &&
         config.dynamicSmemBytes <= kSharedLimit;
}

}  // namespace

cudaError_t launch(const cudaLaunchConfig_t& config, std::function<void()> thread) {
  const emulator::Call call;
  if (!within_limits(config)) return fail(cudaErrorInvalidConfiguration);
  if (!capturing()) ++counters().launches;
  return enqueue(config.stream, [config, body = std::move(thread)] {
    ++counters().kernels_run;
    gridDim = config.gridDim;
    blockDim = config.blockDim;
    threads.resize(std::size_t{blockDim.x} * blockDim.y * blockDim.z);
    for (unsigned k = 0; k < threads.size(); ++k) threads[k].index = unflatten(k, blockDim);
    for (const unsigned block : in_order(std::size_t{gridDim.x} * gridDim.y * gridDim.z)) {
      blockIdx = unflatten(block, gridDim);
      run_block(body, config.dynamicSmemBytes);
    }
  });
}

}  // namespace emulator

using namespace emulator;

// NOLINTBEGIN(bugprone-reserved-identifier): NVIDIA's names
void __syncthreads() { wait_at(State::kAtBlockBarrier); }
void __syncwarp() { wait_at(State::kAtWarpBarrier); }

float __shfl_xor_sync(unsigned mask, float value, int lane_mask) {
  if (mask != 0xFFFFFFFF || lane_mask < 0 || lane_mask >= static_cast<int>(kWarp) || threads.size() % kWarp != 0)
    fault("only shuffles over whole warps are emulated");
  threads[running].offered = value;
  __syncwarp();
  const float taken = threads[running ^ static_cast<unsigned>(lane_mask)].offered;
  __syncwarp();
  return taken;
}
// NOLINTEND(bugprone-reserved-identifier)
