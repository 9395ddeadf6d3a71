#include "core/compute/cpu/cpu_executor.hpp"

#include <cmath>
#include <numbers>
#include <vector>

#include "core/compute/cpu/band_runner.hpp"
#include "core/compute/host_executor.hpp"
#include "kernels/piv/correlation.hpp"

namespace eddyline {
namespace {

using cpu::BandRunner;

class CpuCorrelator final : public Correlator {
 public:
  CpuCorrelator(BandRunner& runner, int size) : runner_(runner) {
    runner.reserve(cpu::correlation_scratch(size));
    for (int k = 0; k < size; ++k) {
      const double angle = -2 * std::numbers::pi * k / size;
      twiddles_.insert(twiddles_.end(), {static_cast<float>(std::cos(angle)), static_cast<float>(std::sin(angle))});
    }
  }

  void run(const kernels::Correlation& job) override {
    runner_.run(job.grid.count(), cpu::ThreadPool::kMostPartsEach,
                [&](const cpu::Band& band) { cpu::correlate(job, twiddles_.data(), band); });
  }

 private:
  BandRunner& runner_;
  std::vector<float> twiddles_;
};

class CpuExecutor final : public HostExecutor {
 public:
  explicit CpuExecutor(int threads) : runner_(threads) {}

  std::string hardware() const override {
    return processor_name() + ", " + cpu::instruction_set() + ", " + std::to_string(runner_.size()) +
           (runner_.size() == 1 ? " thread" : " threads");
  }

  void* allocate(std::size_t words, std::uint32_t fill, int width) override {
    runner_.reserve(std::max(cpu::kScratchRows * cpu::scratch_pitch(width),
                             cpu::kFusedScratchRows * cpu::scratch_pitch(kernels::ceil_div(width, kernels::kCell))));
    return HostExecutor::allocate(words, fill, width);
  }

  void run(const Launch& launch) override {
    launch.visit_family([&]<class Family>(std::type_identity<Family>) { cpu::run_family<Family>(runner_, launch); });
  }

  void share_rows(int rows, std::size_t bytes, const std::function<void(int, int)>& work) override {
    runner_.run(rows, cpu::bands_for(bytes), [&](const cpu::Band& band) { work(band.first, band.last); });
  }

  std::unique_ptr<Correlator> correlator(int size, int /*windows*/) override {
    return std::make_unique<CpuCorrelator>(runner_, size);
  }

 private:
  BandRunner runner_;
};

}  // namespace

std::unique_ptr<Executor> make_cpu_executor(int threads) { return std::make_unique<CpuExecutor>(threads); }

}  // namespace eddyline
