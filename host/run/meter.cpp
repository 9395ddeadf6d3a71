#include "run/meter.hpp"

#include <fmt/format.h>
#include <sched.h>

#include <thread>

#include "io/console.hpp"
#include "io/text.hpp"
#include "options/names.hpp"

namespace eddyline::run {
namespace {

Compute share_of_machine(Compute compute, const Cluster& cluster) {
  if (cluster.local_size() == 1) return compute;
  cpu_set_t allowed;
  const auto cores = static_cast<int>(std::thread::hardware_concurrency());
  const bool bound = sched_getaffinity(0, sizeof(allowed), &allowed) == 0 && CPU_COUNT(&allowed) < cores;
  if (compute.threads == 0 && !bound) compute.threads = std::max(cores / cluster.local_size(), 1);
  // A scheduler may show each rank only its own GPU, and there may be fewer GPUs than ranks.
  if (compute.backend == Backend::kAuto || compute.backend == Backend::kCuda) {
    compute.device = (compute.device + cluster.local_rank()) % std::max(cuda_device_count(), 1);
  }
  return compute;
}

std::variant<PivEngine, FlowEngine> make_engine(const Job& job, const io::Image& first, const Compute& compute) {
  try {
    if (job.is_flow()) return FlowEngine(first.size(), std::get<FlowSettings>(job.method), compute);
    return PivEngine(first.size(), std::get<PivSettings>(job.method), compute);
  } catch (const InvalidImage& error) {
    throw io::FileError(first.path, error.what());
  }
}

}  // namespace

Meter::Meter(const Job& job, const io::Image& first, const Cluster& cluster)
    : engine_(make_engine(job, first, share_of_machine(job.compute, cluster))) {
  if (!backend().warning.empty()) io::tell("warning: " + backend().warning);
}

const BackendInfo& Meter::backend() const {
  return std::visit([](const auto& engine) -> const BackendInfo& { return engine.backend(); }, engine_);
}

const Grid& Meter::grid() const {
  return std::visit([](const auto& engine) -> const Grid& { return engine.grid(); }, engine_);
}

void Meter::use_mask(const cv::Mat1b& mask) {
  if (mask.data == mask_.data) return;
  mask_ = mask;
  std::visit([&](auto& engine) { engine.set_mask(io::Image{{}, mask}.view()); }, engine_);
}

Measured Meter::measure(const Loaded& pair) {
  use_mask(pair.mask);
  const auto& [a, b] = pair.frames;
  try {
    if (auto* piv = std::get_if<PivEngine>(&engine_)) return {piv->process(a.view(), b.view()), {}};
    auto& flow = std::get<FlowEngine>(engine_);
    return {flow.process(a.view(), b.view()), flow.convergence()};
  } catch (const InvalidImage& error) {
    throw io::blame(error, a, b);
  }
}

Measured Meter::measure_ensemble(Feed& feed, int pairs) {
  if (feed.has_moving_mask()) throw InvalidArgument("an ensemble takes one mask for all pairs");
  Loaded pair = feed.load(0);
  use_mask(pair.mask);
  try {
    return {std::get<PivEngine>(engine_).process_ensemble(pairs,
                                                          [&](int index) {
                                                            pair = feed.load(index);
                                                            return std::pair(pair.frames[0].view(),
                                                                             pair.frames[1].view());
                                                          }),
            {}};
  } catch (const InvalidImage& error) {
    throw io::blame(error, pair.frames[0], pair.frames[1]);
  }
}

io::Provenance facts_of(const Measured& measured, const BackendInfo& backend) {
  io::Provenance facts{{"backend", io::in_quotes(options::name_of(backend.backend))}};
  if (const auto& solver = measured.convergence) {
    facts.insert(facts.end(), {{"converged", fmt::to_string(solver->converged)},
                               {"iterations", fmt::to_string(solver->iterations)},
                               {"energy", fmt::format("{:.7g}", solver->energy)}});
  }
  return facts;
}

std::string convergence_warning(const Measured& measured) {
  if (!measured.convergence || measured.convergence->converged) return {};
  return fmt::format("the solver did not converge: its last step was {:.2g} px; raise --max-iterations or --tolerance",
                     measured.convergence->residual);
}

}  // namespace eddyline::run
