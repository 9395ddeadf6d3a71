// The CPU's kernels under Google Benchmark, as the presets launch them on a megapixel, beside this machine's limits.
#include <benchmark/benchmark.h>
#include <hwy/targets.h>

#include <map>
#include <thread>

#include "core/base/names.hpp"
#include "core/base/synth/particles.hpp"
#include "core/compute/cpu/cpu_executor.hpp"
#include "core/compute/every_kernel.hpp"
#include "core/compute/host_executor.hpp"
#include "core/methods/piv/pipeline.hpp"

namespace eddyline {
namespace {

constexpr Size kFrame{1024, 1024};

/// The least operations of a launch, with a multiply-add as two. Zero for a kernel that has not been counted.
template <class Kernel>
double operations_of(const Kernel& kernel) {
  const auto [width, height, channels] = kernels::extent_of(kernel);
  const double elements = 1.0 * width * height * channels;
  // Two samples, their weights, the field at the pixel, and the moments.
  const auto warp = [&](int taps, int weights, int field) {
    return elements * kernels::kCellArea * (4 * taps * (taps + 1) + weights + field + 40);
  };
  if constexpr (std::is_same_v<Kernel, kernels::WarpMoments<3>>)
    return warp(3, 16, 8);  // closed-form weights, a linear field
  if constexpr (std::is_same_v<Kernel, kernels::WarpMoments<6>>)
    return warp(6, 120, 20);  // Horner's rule, a cubic field
  if constexpr (std::is_same_v<Kernel, kernels::Blur>) return elements * 2 * (3 * kernel.taps.radius + 1);
  if constexpr (std::is_same_v<Kernel, kernels::OrientedBlur>) return elements * 3 * kernel.taps.width;
  return 0;
}

/// All of a pair's launches of one kernel.
struct Launches {
  std::vector<std::function<void()>> calls;
  double bytes = 0;
  double operations = 0;
};

class Recorder final : public HostExecutor {
 public:
  std::string hardware() const override { return cpu_->hardware(); }
  void* allocate(std::size_t words, std::uint32_t fill, int width) override {
    return cpu_->allocate(words, fill, width);
  }
  void release(void* memory) noexcept override { cpu_->release(memory); }

  void run(const Launch& launch) override {
    visit_kernels(launch, [&]<class Kernel>(std::span<const Kernel> batch) {
      double operations = 0;
      for (const Kernel& kernel : batch) operations += operations_of(kernel);
      note(Kernel::kName, launch.bytes, operations, [this, launch, kept = std::vector(batch.begin(), batch.end())] {
        cpu_->run({launch.id, kept.data(), launch.count, launch.bytes});
      });
    });
  }
  std::unique_ptr<Correlator> correlator(int size, int windows) override {
    return std::make_unique<Noted>(*this, cpu_->correlator(size, windows));
  }

  std::map<std::string, Launches> by_name;

 private:
  struct Noted final : Correlator {
    Noted(Recorder& recorder, std::unique_ptr<Correlator> real) : owner(recorder), inner(std::move(real)) {}
    void run(const kernels::Correlation& job) override {
      const double area = kernels::square(job.grid.size);
      owner.note(kernels::Correlation::kName, bytes_viewed(job), job.grid.count() * 10 * area * std::log2(area),
                 [this, job] { inner->run(job); });
    }
    Recorder& owner;
    std::unique_ptr<Correlator> inner;
  };

  void note(const char* name, std::size_t bytes, double operations, const std::function<void()>& call) {
    call();
    Launches& launches = by_name[name];
    launches.calls.push_back(call);
    launches.bytes += static_cast<double>(bytes);
    launches.operations += operations;
  }

  std::unique_ptr<Executor> cpu_ = make_cpu_executor(0);
};

void count(benchmark::State& state, double bytes, double operations) {
  constexpr auto kRate = benchmark::Counter::kIsIterationInvariantRate;
  bytes /= state.threads();  // for the iterations that it multiplies by are those of all threads
  operations /= state.threads();
  state.counters["bytes"] = {bytes, kRate};
  state.counters["operations"] = {operations, kRate};
}

void arithmetic_peak(benchmark::State& state) {
  using Lanes = float __attribute__((vector_size(32)));
  using Wide = float __attribute__((vector_size(64)));
  constexpr int kRounds = 1 << 16;
  const auto chains = [&](auto zero) {
    std::array<decltype(zero), 12> sums{};
    for (std::size_t k = 0; k < sums.size(); ++k) sums[k] += static_cast<float>(k + state.range());
    while (state.KeepRunning()) {
      for (int round = 0; round < kRounds; ++round) {
        EDDYLINE_UNROLL
        for (int k = 0; k < 12; ++k) sums[k] = sums[k] * 0.999F + 1.0F;
      }
    }
    float total = 0;
    for (const auto& sum : sums) total += sum[0] + sum[1];
    benchmark::DoNotOptimize(total);
    count(state, 0, 2.0 * kRounds * sizeof(sums) / sizeof(float));
  };
  if (state.range() == 16) return chains(Wide{});
  chains(Lanes{});
}

void bandwidth(benchmark::State& state) {
  std::vector<float> from((state.range() << 20) / state.threads() / 2 / sizeof(float), 1);
  std::vector<float> to(from.size());
  while (state.KeepRunning()) {
    std::ranges::transform(from, to.begin(), [](float value) { return 2 * value; });
    benchmark::DoNotOptimize(to.data());
    benchmark::ClobberMemory();
  }
  count(state, 2.0 * sizeof(float) * static_cast<double>(from.size()), 0);
}

struct Recording {
  Recording(const PivSettings& settings, const ImageView& a, const ImageView& b)
      : pipeline(recorder, kFrame, settings) {
    recorder.by_name.clear();
    pipeline.process(a, b);
  }
  Recorder recorder;
  Pipeline pipeline;
};

void run_benchmarks() {
  const auto add = [](const std::string& name, const auto& body) {
    return benchmark::RegisterBenchmark(name.c_str(), body)->UseRealTime()->Unit(benchmark::kMillisecond);
  };
  const auto cores = static_cast<int>(std::thread::hardware_concurrency());
  add("machine/arithmetic", arithmetic_peak)->Arg(8)->Arg(16)->Threads(cores);
  add("machine/bandwidth", bandwidth)->Arg(8)->Arg(1024)->Threads(cores);  // MiB

  synth::ParticleCamera camera({.size = kFrame}, synth::make_flow(synth::FlowKind::kTurbulence, kFrame, 7, 1));
  const std::array frames{camera.next(), camera.next()};
  std::vector<std::unique_ptr<Recording>> recordings;
  for (const auto& [name, preset] : options::names_of(Preset())) {
    const PivSettings settings{.preset = preset};
    const auto whole = [&frames, settings](benchmark::State& state, int threads, std::int64_t disabled) {
      hwy::DisableTargets(disabled);
      const auto executor = make_cpu_executor(threads);
      Pipeline pipeline(*executor, kFrame, settings);
      while (state.KeepRunning()) pipeline.process(frames[0].view(), frames[1].view());
      state.SetLabel(executor->hardware());
      hwy::DisableTargets(0);
    };
    add(name + "/pair/all", [=](benchmark::State& state) { whole(state, 0, 0); });
    add(name + "/pair/one thread", [=](benchmark::State& state) { whole(state, 1, 0); });
    add(name + "/pair/no AVX-512", [=](benchmark::State& state) { whole(state, 0, HWY_AVX3); });
    recordings.push_back(std::make_unique<Recording>(settings, frames[0].view(), frames[1].view()));
    const std::string prefix = name + "/kernel/";
    for (const auto& entry : recordings.back()->recorder.by_name) {
      add(prefix + entry.first, [&launches = entry.second](benchmark::State& state) {
        while (state.KeepRunning()) {
          for (const auto& call : launches.calls) call();
        }
        count(state, launches.bytes, launches.operations);
      });
    }
  }
  benchmark::RunSpecifiedBenchmarks();
}

}  // namespace
}  // namespace eddyline

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): a failure ends the benchmark
  benchmark::Initialize(&argc, argv);
  eddyline::run_benchmarks();
  return 0;
}
