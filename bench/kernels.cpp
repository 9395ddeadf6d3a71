// The CPU's kernels under Google Benchmark, as the presets launch them on a megapixel, beside this machine's limits.
#include <benchmark/benchmark.h>
#include <hwy/targets.h>

#include <chrono>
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

/// Warps work on 16-bit numbers, and are held against the peak of those.
template <class Kernel>
constexpr bool kIsWarp =
    std::is_same_v<Kernel, kernels::WarpMoments<3>> || std::is_same_v<Kernel, kernels::WarpMoments<6>>;

/// The least operations for one element of a kernel's output, with a multiply-add as two. Of a kernel that sums over
/// windows only the filters count. It is zero where the work depends on the images, or has not been counted.
template <class Kernel>
double operations_per_element(const Kernel& kernel) {
  using namespace kernels;
  const auto filter = [](const Taps& taps) { return 2 * (3 * taps.radius + 1); };
  // Two samples, their weights, the field at the pixel, and the moments.
  const auto warp = [](int taps, int weights, int field) {
    return kCellArea * (4 * taps * (taps + 1) + weights + field + 40);
  };
  if constexpr (std::is_same_v<Kernel, WarpMoments<3>>) return warp(3, 18, 8);
  if constexpr (std::is_same_v<Kernel, WarpMoments<6>>) return warp(6, 76, 20);
  if constexpr (std::is_same_v<Kernel, Blur>) return filter(kernel.taps);
  if constexpr (std::is_same_v<Kernel, OrientedBlur>) return 3 * kernel.taps.width;
  if constexpr (std::is_same_v<Kernel, ApplyPrefilter>) return 3 * Prefilter::kTaps + 6;
  // The levels at the pixel, their use, the sharpening, and a quarter of a halved pixel.
  if constexpr (std::is_same_v<Kernel, Normalise>) return 6 + 2 + 8 + 3;
  // The field's two components and the five terms are filtered, and a 2 x 2 system is solved.
  if constexpr (std::is_same_v<Kernel, FitWindow>) return (2 + FitWindow::kTerms) * filter(kernel.taps) + 24;
  // The factors of the roughness of both components; then nine links or a 2 x 2 system, and the step.
  if constexpr (std::is_same_v<Kernel, RelaxPairs<false>>) return RoughnessTile::kFactors * 2 * 11 + 9 * 5 + 15;
  if constexpr (std::is_same_v<Kernel, RelaxSmooth>) return RoughnessTile::kFactors * 2 * 11 + 35;
  // Each pixel's part in the maximum, the sum and the sum of squares.
  if constexpr (std::is_same_v<Kernel, CellStatistics>) return kCellArea * 4;
  if constexpr (requires { Kernel::Tile::kTerms; }) return Kernel::Tile::kTerms * filter(kernel.taps);
  return 0;
}

/// Times each launch where it stands in the pipeline. A launch cannot be repeated alone, for later ones reuse the
/// memory of its inputs.
class Stopwatch final : public HostExecutor {
 public:
  std::string hardware() const override { return cpu_->hardware(); }
  void* allocate(std::size_t words, std::uint32_t fill, int width) override {
    return cpu_->allocate(words, fill, width);
  }
  void release(void* memory) noexcept override { cpu_->release(memory); }

  void run(const Launch& launch) override {
    visit_kernels(launch, [&]<class Kernel>(std::span<const Kernel> batch) {
      double operations = 0;
      for (const Kernel& kernel : batch) {
        const auto [width, height, channels] = kernels::extent_of(kernel);
        operations += operations_per_element(kernel) * width * height * channels;
      }
      totals[std::string(Kernel::kName) + (kIsWarp<Kernel> ? "/16-bit" : "/float")] += operations;
      time(Kernel::kName, launch.bytes, [&] { cpu_->run(launch); });
    });
  }
  std::unique_ptr<Correlator> correlator(int size, int windows) override {
    return std::make_unique<Timed>(*this, cpu_->correlator(size, windows));
  }

  /// By a kernel's name and then /seconds, /bytes, /float or /16-bit, of which the last two are operations.
  std::map<std::string, double> totals;

 private:
  struct Timed final : Correlator {
    Timed(Stopwatch& stopwatch, std::unique_ptr<Correlator> real) : owner(stopwatch), inner(std::move(real)) {}
    void run(const kernels::Correlation& job) override {
      const std::string name = kernels::Correlation::kName;
      const double area = kernels::square(job.grid.size);
      owner.totals[name + "/float"] += job.grid.count() * 10 * area * std::log2(area);
      owner.time(name, bytes_viewed(job), [&] { inner->run(job); });
    }
    Stopwatch& owner;
    std::unique_ptr<Correlator> inner;
  };

  void time(const std::string& name, std::size_t bytes, const std::function<void()>& call) {
    const auto start = std::chrono::steady_clock::now();
    call();
    const std::chrono::duration<double> taken = std::chrono::steady_clock::now() - start;
    totals[name + "/seconds"] += taken.count();
    totals[name + "/bytes"] += static_cast<double>(bytes);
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

/// Independent chains of a multiplication and an addition, on vectors of so many bytes.
template <class Number, int Bytes>
void arithmetic_peak(benchmark::State& state) {
  using Lanes [[gnu::vector_size(Bytes)]] = Number;
  constexpr int kRounds = 1 << 16;
  constexpr int kChains = 12;
  std::array<Number, 2> unknown{0, 1};  // to the compiler, which would else simplify the chains
  benchmark::DoNotOptimize(unknown);
  const Lanes factor = Lanes{} + unknown[0];
  const Lanes term = Lanes{} + unknown[1];
  Lanes sums[kChains]{};  // NOLINT(modernize-avoid-c-arrays): a template's argument would lose the vector's size
  for (int k = 0; k < kChains; ++k) sums[k] += static_cast<Number>(k);
  while (state.KeepRunning()) {
    for (int round = 0; round < kRounds; ++round) {
      EDDYLINE_UNROLL
      for (Lanes& sum : sums) sum = sum * factor + term;
    }
  }
  Lanes total{};
  for (const Lanes& sum : sums) total += sum;
  benchmark::DoNotOptimize(total);
  count(state, 0, 2.0 * kRounds * kChains * Bytes / sizeof(Number));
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

using Frames = std::array<synth::Frame, 2>;

/// Measures the pair again and again, after a first time that takes the memory from the system.
void measure(benchmark::State& state, Executor& executor, Preset preset, const Frames& frames,
             const std::function<void()>& when_warm) {
  Pipeline pipeline(executor, kFrame, {.preset = preset});
  pipeline.process(frames[0].view(), frames[1].view());
  when_warm();
  while (state.KeepRunning()) pipeline.process(frames[0].view(), frames[1].view());
  state.SetLabel(executor.hardware());
}

void each_kernel(benchmark::State& state, Preset preset, const Frames& frames, std::int64_t disabled_targets) {
  hwy::DisableTargets(disabled_targets);
  Stopwatch stopwatch;
  measure(state, stopwatch, preset, frames, [&] { stopwatch.totals.clear(); });
  for (const auto& [name, total] : stopwatch.totals) state.counters[name] = {total, benchmark::Counter::kAvgIterations};
  hwy::DisableTargets(0);
}

void run_benchmarks() {
  const auto add = [](const std::string& name, const auto& body) {
    return benchmark::RegisterBenchmark(name.c_str(), body)->UseRealTime()->Unit(benchmark::kMillisecond);
  };
  const auto cores = static_cast<int>(std::thread::hardware_concurrency());
  add("machine/float/AVX2", arithmetic_peak<float, 32>)->Threads(cores);
  add("machine/16-bit/AVX2", arithmetic_peak<std::uint16_t, 32>)->Threads(cores);
  std::map<std::string, std::int64_t> instruction_sets{{"AVX2", HWY_AVX3}};  // and the targets that each rules out
  if ((hwy::SupportedTargets() & HWY_AVX3) != 0) {
    instruction_sets["AVX-512"] = 0;
    add("machine/float/AVX-512", arithmetic_peak<float, 64>)->Threads(cores);
    add("machine/16-bit/AVX-512", arithmetic_peak<std::uint16_t, 64>)->Threads(cores);
  }
  add("machine/bandwidth", bandwidth)->Arg(8)->Arg(1024)->Threads(cores);  // MiB

  synth::ParticleCamera camera({.size = kFrame}, synth::make_flow(synth::FlowKind::kTurbulence, kFrame, 7, 1));
  const Frames frames{camera.next(), camera.next()};
  for (const auto& named : options::names_of(Preset())) {
    const Preset preset = named.second;
    for (const int threads : {0, 1}) {
      add(named.first + (threads == 1 ? "/one thread" : "/all threads"), [=, &frames](benchmark::State& state) {
        measure(state, *make_cpu_executor(threads), preset, frames, [] {});
      });
    }
    for (const auto& set : instruction_sets) {
      add(named.first + "/kernels/" + set.first,
          [=, &frames](benchmark::State& state) { each_kernel(state, preset, frames, set.second); });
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
