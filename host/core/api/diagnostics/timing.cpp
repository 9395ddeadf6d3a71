#include <algorithm>
#include <chrono>

#include "core/api/backends.hpp"
#include "core/methods/piv/checks.hpp"
#include "core/methods/piv/pipeline.hpp"
#include "eddyline/diagnostics.hpp"
#include "kernels/piv/correlation.hpp"

namespace eddyline {
namespace {

using Clock = std::chrono::steady_clock;

double milliseconds_since(Clock::time_point start) {
  return std::chrono::duration<double, std::milli>(Clock::now() - start).count();
}

/// The sorted times of at least one call.
template <class Work>
std::vector<double> repeat(double seconds, const Work& work) {
  std::vector<double> times;
  const auto start = Clock::now();
  do {
    const auto before = Clock::now();
    work();
    times.push_back(milliseconds_since(before));
  } while (milliseconds_since(start) < 1000 * seconds);
  std::ranges::sort(times);
  return times;
}

double median(const std::vector<double>& sorted) {
  return (sorted[(sorted.size() - 1) / 2] + sorted[sorted.size() / 2]) / 2;
}

/// Passes everything on, one launch at a time, and books it to the present stage.
class Profiler final : public Executor {
 public:
  explicit Profiler(Executor& inner) : inner_(inner) {}

  std::string hardware() const override { return inner_.hardware(); }
  void* allocate(std::size_t words, std::uint32_t fill, int width) override {
    return inner_.allocate(words, fill, width);
  }
  void release(void* memory) noexcept override { inner_.release(memory); }
  void upload(void* to, const void* from, std::size_t bytes) override { inner_.upload(to, from, bytes); }
  void download(void* to, const void* from, std::size_t bytes) override { inner_.download(to, from, bytes); }
  std::unique_ptr<Transfer> transfer(Size frame, std::size_t bytes) override { return inner_.transfer(frame, bytes); }
  std::shared_ptr<void> pin(void* host, std::size_t bytes) override { return inner_.pin(host, bytes); }
  void finish() override { inner_.finish(); }

  void run(const Launch& launch) override {
    book(launch.bytes);
    inner_.run(launch);
  }

  std::unique_ptr<Correlator> correlator(int size, int windows) override {
    return std::make_unique<BookedCorrelator>(*this, inner_.correlator(size, windows));
  }

  void stage(const char* name) override {
    inner_.finish();
    inner_.stage(name);
    if (present_ != nullptr) present_->milliseconds += milliseconds_since(start_);
    present_ = nullptr;
    if (name == nullptr) return;
    const auto found = std::ranges::find(stages, name, &StageTime::name);
    present_ = found != stages.end() ? &*found : &stages.emplace_back(StageTime{name});
    start_ = Clock::now();
  }

  std::vector<StageTime> stages;

 private:
  class BookedCorrelator final : public Correlator {
   public:
    BookedCorrelator(Profiler& owner, std::unique_ptr<Correlator> inner) : owner_(owner), inner_(std::move(inner)) {}
    void run(const kernels::Correlation& job) override {
      owner_.book(bytes_viewed(job));
      inner_->run(job);
    }

   private:
    Profiler& owner_;
    std::unique_ptr<Correlator> inner_;
  };

  void book(std::size_t bytes) {
    if (present_ == nullptr) return;
    ++present_->launches;
    present_->bytes += bytes;
  }

  Executor& inner_;
  StageTime* present_ = nullptr;
  Clock::time_point start_;
};

std::vector<StageTime> time_stages(Executor& executor, const ImageView& a, const ImageView& b,
                                   const PivSettings& settings, double seconds) {
  Profiler profiler(executor);
  Pipeline pipeline(profiler, a.size(), settings);
  const std::size_t pairs = repeat(seconds, [&] { pipeline.process(a, b); }).size();
  for (StageTime& stage : profiler.stages) {
    stage.milliseconds /= static_cast<double>(pairs);
    stage.launches /= static_cast<int>(pairs);
    stage.bytes /= pairs;
  }
  return profiler.stages;
}

double time_resident(Executor& executor, Pipeline& pipeline, const ImageView& a, const ImageView& b, double seconds) {
  const auto transfer = executor.transfer(a.size(), 0);
  const auto frames = transfer->send(a, b);
  return median(repeat(seconds, [&] {
    pipeline.process_on_device(frames[0], frames[1], nullptr);
    executor.finish();
  }));
}

}  // namespace

Timing time_piv(const ImageView& a, const ImageView& b, const PivSettings& settings, const Compute& compute,
                double seconds) {
  if (!(seconds >= 0 && seconds <= 3600))
    throw InvalidArgument("the time to measure for must be from 0 to 3600 seconds");
  check_settings(a.size(), settings);
  const auto start = Clock::now();
  const ChosenBackend backend = choose_backend(compute);
  Executor& executor = *backend.executor;
  Timing timing;
  timing.backend = backend.info;
  {
    Pipeline pipeline(executor, a.size(), settings);
    executor.finish();
    timing.setup_ms = milliseconds_since(start);
    timing.graphs = executor.graphs();
    if (backend.info.backend != Backend::kReference) pipeline.process(a, b);  // starts threads, and loads kernels
    const std::vector<double> times = repeat(0.6 * seconds, [&] { pipeline.process(a, b); });
    timing.effort = pipeline.method().effort();
    timing.repeats = static_cast<int>(times.size());
    timing.min_ms = times.front();
    timing.median_ms = timing.pipelined_ms = timing.resident_ms = median(times);  // on the host, nothing is transferred
    if (backend.info.backend == Backend::kCuda) {
      timing.resident_ms = time_resident(executor, pipeline, a, b, 0.1 * seconds);
      pipeline.submit(a, b);
      timing.pipelined_ms = median(repeat(0.1 * seconds, [&] {
        pipeline.submit(a, b);
        pipeline.collect();
      }));
      pipeline.collect();
    }
  }
  timing.stages = time_stages(executor, a, b, settings, 0.2 * seconds);
  return timing;
}

}  // namespace eddyline
