#include "cpu/cpu_executor.hpp"

#include <hwy/aligned_allocator.h>
#include <omp.h>
#include <pthread.h>

#include <atomic>
#include <cmath>
#include <fstream>
#include <numbers>
#include <vector>

#include "cpu/cpu_kernels.hpp"
#include "executor/host_executor.hpp"

namespace eddyline {
namespace {

constexpr std::size_t kLeastParallelBytes = 48'000;     // below this, waking threads costs more than it saves
constexpr std::size_t kLeastUncachedBytes = 2'000'000;  // above this, no core keeps its part anyway

std::string processor_name() {
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line);) {
    const std::size_t colon = line.find(": ");
    if (line.starts_with("model name") && colon != std::string::npos) return line.substr(colon + 2);
  }
  return "CPU";
}

/// The threads and their scratch memory.
class Team {
 public:
  explicit Team(int threads) : scratch_(threads) {}

  int size() const { return static_cast<int>(scratch_.size()); }

  void reserve(std::size_t floats) {
    if (floats <= capacity_) return;
    for (auto& memory : scratch_) {
      memory = hwy::AllocateAligned<float>(floats);
      if (!memory) throw OutOfMemory("out of memory for the threads' scratch space");
      std::fill_n(memory.get(), floats, 0.0F);
    }
    capacity_ = floats;
  }

  /// One band per thread. The same thread gets the same part of every plane, which keeps it in that core's cache.
  template <class Work>
  void split(int rows, bool worthwhile, const Work& work) {
    if (!worthwhile || size() == 1 || rows == 1) return work(cpu::Band{0, rows, scratch_[0].get()});
#pragma omp parallel num_threads(size())
    run_band(rows, omp_get_thread_num(), omp_get_num_threads(), work);
  }

  /// Several bands per thread, taken as threads come free: for long kernels, whose rows or cores may differ in speed.
  template <class Work>
  void share_out(int rows, const Work& work) {
    constexpr int kBandsPerThread = 8;  // more balances better, and repeats more rows at the seams
    if (size() == 1) return split(rows, false, work);
    const int bands = kBandsPerThread * size();
    std::atomic<int> next = 0;
#pragma omp parallel num_threads(size())
    for (int band = next++; band < bands; band = next++) run_band(rows, band, bands, work);
  }

 private:
  template <class Work>
  void run_band(int rows, std::int64_t index, int bands, const Work& work) {
    const cpu::Band band{static_cast<int>(rows * index / bands), static_cast<int>(rows * (index + 1) / bands),
                         scratch_[omp_get_thread_num()].get()};
    if (band.first < band.last) work(band);
  }

  std::vector<hwy::AlignedFreeUniquePtr<float[]>> scratch_;  // NOLINT(modernize-avoid-c-arrays)
  std::size_t capacity_ = 0;
};

class CpuCorrelator final : public Correlator {
 public:
  CpuCorrelator(Team& team, int size) : team_(team) {
    team.reserve(cpu::correlation_scratch(size));
    for (int k = 0; k < size; ++k) {
      const double angle = -2 * std::numbers::pi * k / size;
      twiddles_.insert(twiddles_.end(), {static_cast<float>(std::cos(angle)), static_cast<float>(std::sin(angle))});
    }
  }

  void run(const kernels::Correlation& job) override {
    team_.share_out(job.grid.count(), [&](const cpu::Band& band) { cpu::correlate(job, twiddles_.data(), band); });
  }

 private:
  Team& team_;
  std::vector<float> twiddles_;
};

class CpuExecutor final : public HostExecutor {
 public:
  explicit CpuExecutor(int threads) : team_(threads > 0 ? threads : omp_get_max_threads()) {}

  std::string hardware() const override {
    return processor_name() + ", " + cpu::instruction_set() + ", " + std::to_string(team_.size()) +
           (team_.size() == 1 ? " thread" : " threads");
  }

  void* allocate(std::size_t words, std::uint32_t fill, int width) override {
    team_.reserve(cpu::kScratchRows * cpu::scratch_pitch(width));
    return HostExecutor::allocate(words, fill, width);
  }

  void run(const Launch& launch) override {
    kernels::visit(launch.index, launch.kernel, [&]<class Kernel>(const Kernel& kernel) {
      const auto rows = [&](const cpu::Band& band) {
        if constexpr (cpu::HasTwin<Kernel>) {
          cpu::run_tuned(kernel, band);
        } else {
          cpu::run_plain(launch.index, &kernel, band);
        }
      };
      if (kernels::TeamKernel<Kernel> || (cpu::HasTwin<Kernel> && launch.bytes >= kLeastUncachedBytes)) {
        team_.share_out(launch.extent.height, rows);
      } else {
        team_.split(launch.extent.height, launch.bytes >= kLeastParallelBytes, rows);
      }
    });
  }

  std::unique_ptr<Correlator> correlator(int size, int /*windows*/) override {
    return std::make_unique<CpuCorrelator>(team_, size);
  }

 private:
  Team team_;
};

}  // namespace

std::unique_ptr<Executor> make_cpu_executor(int threads) {
  // A forked child would wait for ever for the threads of its parent's pool, so the pool is let go first.
  [[maybe_unused]] static const int kRegistered =
      pthread_atfork([] { omp_pause_resource_all(omp_pause_soft); }, nullptr, nullptr);
  return std::make_unique<CpuExecutor>(threads);
}

}  // namespace eddyline
