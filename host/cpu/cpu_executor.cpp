#include "cpu/cpu_executor.hpp"

#include <hwy/aligned_allocator.h>
#include <omp.h>

#include <cmath>
#include <fstream>
#include <numbers>
#include <vector>

#include "cpu/cpu_kernels.hpp"
#include "executor/host_executor.hpp"

namespace eddyline {
namespace {

constexpr std::size_t kLeastParallelBytes = 48'000;  // below this, waking threads costs more than it saves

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
    {
      const std::int64_t thread = omp_get_thread_num();
      const int threads = omp_get_num_threads();
      const cpu::Band band{static_cast<int>(rows * thread / threads), static_cast<int>(rows * (thread + 1) / threads),
                           scratch_[thread].get()};
      if (band.first < band.last) work(band);
    }
  }

 private:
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
    team_.split(job.grid.count(), true, [&](const cpu::Band& band) { cpu::correlate(job, twiddles_.data(), band); });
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
    // Wider planes hold correlations, whose kernels use no scratch rows.
    team_.reserve(cpu::kScratchRows * cpu::scratch_pitch(std::min(width, kMaxFrameSide)));
    return HostExecutor::allocate(words, fill, width);
  }

  void run(const Launch& launch) override {
    kernels::visit(launch.index, launch.kernel, [&]<class Kernel>(const Kernel& kernel) {
      team_.split(launch.extent.height, launch.bytes >= kLeastParallelBytes, [&](const cpu::Band& band) {
        if constexpr (cpu::HasTwin<Kernel>) {
          cpu::run_tuned(kernel, band);
        } else {
          cpu::run_plain(launch.index, &kernel, band);
        }
      });
    });
  }

  std::unique_ptr<Correlator> correlator(int size, int /*windows*/) override {
    return std::make_unique<CpuCorrelator>(team_, size);
  }

 private:
  Team team_;
};

}  // namespace

std::unique_ptr<Executor> make_cpu_executor(int threads) { return std::make_unique<CpuExecutor>(threads); }

}  // namespace eddyline
