#include "core/api/diagnostics/lockstep.hpp"

#include <cmath>
#include <limits>
#include <set>

#include "core/compute/every_kernel.hpp"
#include "core/compute/reference/reference_executor.hpp"

namespace eddyline {
namespace {

constexpr double kInfinity = std::numeric_limits<double>::infinity();

// Of the mean absolute difference in a channel, over its mean magnitude plus kSmallValue.
constexpr double kTolerance = 1e-4;
// Kernels that iterate stop by thresholds, so rounding can move a node's answer by its last step.
constexpr double kIterationTolerance = 1e-2;
constexpr double kSmallValue = 0.01;  // channels near zero are differences of values near 1, and carry their rounding

template <class... Kernels>
void add_blank_checks(std::vector<Check>& checks, kernels::List<Kernels...> /*catalogue*/) {
  (checks.push_back({Kernels::kName, kInfinity,
                     kernels::TeamKernel<Kernels> || std::is_same_v<Kernels, kernels::FitParticles>
                         ? kIterationTolerance
                         : kTolerance}),
   ...);
}

template <class... Families>
std::vector<Check> blank_checks(kernels::List<Families...> /*families*/) {
  std::vector<Check> checks;
  (add_blank_checks(checks, typename Families::Kernels{}), ...);
  checks.push_back({kernels::Correlation::kName, kInfinity, kTolerance});
  return checks;
}

/// The error of one channel. It copies the truth over the tested values, so that what differs after is out of bounds.
double settle_channel(const Out& truth, const Out& tested, int channel) {
  double difference = 0;
  double magnitude = 0;
  for (int y = 0; y < truth.height; ++y) {
    const float* expected = truth.row(y, channel);
    float* found = tested.row(y, channel);
    for (int x = 0; x < truth.width; ++x) {
      const bool special = !(std::fabs(expected[x]) < kernels::kExcluded);
      const bool same = expected[x] == found[x] || (std::isnan(expected[x]) && std::isnan(found[x]));
      difference += same ? 0 : std::fabs(double{expected[x]} - found[x]);
      magnitude += kSmallValue + (special ? 0 : std::fabs(expected[x]));
      found[x] = expected[x];
    }
  }
  return std::isnan(difference) ? kInfinity : difference / magnitude;
}

}  // namespace

class Lockstep::BothCorrelators final : public Correlator {
 public:
  BothCorrelators(Lockstep& owner, int size, int windows)
      : owner_(owner),
        reference_(owner.reference_->correlator(size, windows)),
        tested_(owner.tested_.correlator(size, windows)) {}

  void run(const kernels::Correlation& job) override {
    owner_.compare(
        std::span(&job, 1), [&] { reference_->run(job); },
        [&](const kernels::Correlation* twin) { tested_->run(*twin); });
  }

 private:
  Lockstep& owner_;
  std::unique_ptr<Correlator> reference_;
  std::unique_ptr<Correlator> tested_;
};

Lockstep::Lockstep(Executor& tested) : tested_(tested), reference_(make_reference_executor()) {}

void* Lockstep::allocate(std::size_t words, std::uint32_t fill, int width) {
  auto* twin = static_cast<std::byte*>(tested_.allocate(words, fill, width));
  auto* host = static_cast<std::byte*>(HostExecutor::allocate(words, fill, width));
  mirrors_[host] = {host, words * sizeof(fill), twin};
  return host;
}

void Lockstep::release(void* memory) noexcept {
  tested_.release(mirrors_.extract(static_cast<std::byte*>(memory)).mapped().twin);
  HostExecutor::release(memory);
}

const Lockstep::Mirror* Lockstep::mirror_of(const void* address) const {
  const auto* byte = static_cast<const std::byte*>(address);
  const auto after = mirrors_.upper_bound(byte);
  if (after == mirrors_.begin()) return nullptr;
  const Mirror& mirror = std::prev(after)->second;
  return std::less<>()(byte, mirror.host + mirror.bytes) ? &mirror : nullptr;
}

double Lockstep::difference(const Mirror& mirror, const std::vector<Out>& outputs) const {
  std::vector<float> found(mirror.bytes / sizeof(float));
  tested_.download(found.data(), mirror.twin, mirror.bytes);
  double worst = 0;
  for (const Out& output : outputs) {
    if (mirror_of(output.data) != &mirror) continue;
    Out tested = output;
    tested.data = found.data() + (output.data - reinterpret_cast<const float*>(mirror.host));
    for (int c = 0; c < output.channels; ++c) worst = std::max(worst, settle_channel(output, tested, c));
  }
  return std::memcmp(found.data(), mirror.host, mirror.bytes) == 0 ? worst : kInfinity;
}

template <class Kernel, class RunReference, class RunTested>
void Lockstep::compare(std::span<const Kernel> batch, const RunReference& run_reference, const RunTested& run_tested) {
  std::vector<Kernel> twins(batch.begin(), batch.end());
  std::set<const Mirror*> touched;
  std::vector<Out> outputs;
  std::vector<void*> borrowed;  // copies of the caller's frames
  const auto redirect = [&]<class T>(kernels::View<T>& view) {
    if (view.data == nullptr) return;
    if constexpr (std::is_same_v<T, float>) outputs.push_back(view);
    if (const Mirror* mirror = mirror_of(view.data)) {
      if (touched.insert(mirror).second) tested_.upload(mirror->twin, mirror->host, mirror->bytes);
      view.data = reinterpret_cast<T*>(mirror->twin + (reinterpret_cast<const std::byte*>(view.data) - mirror->host));
    } else {
      const std::size_t bytes = ((view.height - 1) * view.stride + view.width) * sizeof(T);
      borrowed.push_back(tested_.allocate((bytes + 3) / 4, 0, 0));
      tested_.upload(borrowed.back(), view.data, bytes);
      view.data = static_cast<T*>(borrowed.back());
    }
  };
  for (Kernel& twin : twins) kernels::each_view(twin, redirect);
  run_reference();
  run_tested(twins.data());
  double& worst = worst_[Kernel::kName];
  for (const Mirror* mirror : touched) worst = std::max(worst, difference(*mirror, outputs));
  for (void* memory : borrowed) tested_.release(memory);
}

void Lockstep::run(const Launch& launch) {
  visit_kernels(launch, [&](auto batch) {
    compare(
        batch, [&] { reference_->run(launch); },
        [&](const void* twins) {
          tested_.run({launch.id, twins, launch.count, launch.bytes});
        });
  });
}

std::unique_ptr<Correlator> Lockstep::correlator(int size, int windows) {
  return std::make_unique<BothCorrelators>(*this, size, windows);
}

std::vector<Check> Lockstep::checks() const {
  std::vector<Check> checks = blank_checks(kernels::Families{});
  for (Check& check : checks) {
    if (const auto record = worst_.find(check.name); record != worst_.end()) check.error = record->second;
  }
  return checks;
}

}  // namespace eddyline
