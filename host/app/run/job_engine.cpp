#include "app/run/job_engine.hpp"

#include <fmt/format.h>

#include <map>
#include <numeric>
#include <set>

#include "app/tool_output.hpp"
#include "core/base/names.hpp"
#include "io/text.hpp"

namespace eddyline::app {
namespace {

AnyEngine make_engine(const Job& job, const io::Image& first, const Compute& compute) {
  return blaming(first.path, [&]() -> AnyEngine {
    if (job.is_flow()) return FlowEngine(first.size(), std::get<FlowSettings>(job.method), compute);
    const auto& settings = std::get<PivSettings>(job.method);
    if (job.is_stereo()) return StereoEngine(job.optics[0], job.optics[1], settings, job.units.scale, compute);
    if (job.takes_spans()) return SpanEngine(first.size(), settings, job.span, compute);
    return PivEngine(first.size(), settings, compute);
  });
}

/// An engine has one mask for all the pairs that it learns from, and a body that moves would leave its trace.
bool learns_background(const Job& job, const PairReader& reader) {
  constexpr int kLeastPairs = 5;  // see PivEngine::learn_background
  const auto* piv = std::get_if<PivSettings>(&job.method);
  return piv != nullptr && piv->method == PivMethod::kAdaptive && reader.pairs() >= kLeastPairs &&
         !reader.has_moving_mask() && job.backgrounds[0].empty() && job.backgrounds[1].empty();
}

/// The first pair from `start` on that can be read, going round.
Loaded readable_pair(PairReader& reader, int start) {
  for (int k = 0;; ++k) {
    try {
      return reader.load((start + k) % reader.pairs());
    } catch (const io::FileError&) {  // it is reported when it is to be measured
      if (k + 1 == reader.pairs()) throw;
    }
  }
}

std::pair<ImageView, ImageView> views_of(const Loaded& pair) { return {pair.frames[0].view(), pair.frames[1].view()}; }

io::FileError blame_pair(const InvalidImage& error, const Loaded& pair) {
  if (!pair.right) return io::blame(error, pair.frames[0], pair.frames[1]);
  const std::string_view cause = error.what();
  const Loaded& own = cause.starts_with("the right") ? *pair.right : pair;
  return {own.frames[cause.find("frame b") != std::string_view::npos ? 1 : 0].path, error.what()};
}

Field per_usual_interval(Field field, double stretch) {
  if (stretch == 1) return field;
  for (const auto array : {&Field::u, &Field::v, &Field::w, &Field::sigma_u, &Field::sigma_v, &Field::sigma_w}) {
    for (float& value : field.*array) value = static_cast<float>(value / stretch);
  }
  return field;
}

}  // namespace

JobEngine::JobEngine(const Job& job, PairReader& reader, const Compute& compute, Observer& observer)
    : reader_(reader),
      observer_(observer),
      learns_(learns_background(job, reader)),
      takes_blocks_(job.takes_blocks()),
      engine_(make_engine(job, reader.first(), compute)),
      reach_(std::max(job.span.span / 2 - 1, 1)) {
  if (job.needs_even_intervals() && reader.has_moving_mask())
    throw InvalidArgument(std::string(job.ensemble ? "an ensemble" : "this method") + " takes one mask for all pairs");
}

const BackendInfo& JobEngine::backend() const {
  return std::visit([](const auto& engine) -> const BackendInfo& { return engine.backend(); }, engine_);
}

const Grid& JobEngine::grid() const {
  return std::visit([](const auto& engine) -> const Grid& { return engine.grid(); }, engine_);
}

void JobEngine::use_masks(const Loaded& pair) {
  const std::array masks{pair.mask, pair.right ? pair.right->mask : cv::Mat1b()};
  if (masks[0].data == masks_[0].data && masks[1].data == masks_[1].data) return;
  masks_ = masks;
  const auto view = [&](int k) {
    return masks[k].empty() ? std::nullopt : std::optional(io::Image{{}, masks[k]}.view());
  };
  std::visit(
      [&]<class Engine>(Engine& engine) {
        if constexpr (std::is_same_v<Engine, StereoEngine>) {
          engine.set_masks(view(0), view(1));
        } else if (masks[0].empty()) {
          engine.clear_mask();
        } else {
          engine.set_mask(io::Image{{}, masks[0]}.view());
        }
      },
      engine_);
}

void JobEngine::learn_background(std::span<JobEngine> engines) {
  JobEngine& first = engines.front();
  if (!first.learns_) return;
  std::mutex reading;
  std::map<int, Loaded> sample;
  const auto load = [&](int pair) -> const Loaded& {
    const std::lock_guard lock(reading);
    if (!sample.contains(pair)) sample.emplace(pair, readable_pair(first.reader_, pair));
    return sample.at(pair);
  };
  std::vector<std::future<void>> others;
  for (JobEngine& engine : engines.subspan(1)) others.push_back(std::async([&] { engine.learn_from(load); }));
  first.learn_from(load);
  for (std::future<void>& other : others) other.get();
}

void JobEngine::learn_from(const std::function<const Loaded&(int)>& load) {
  constexpr int kMostRefused = 25;  // so that a recording of nothing but bad frames fails quickly
  const int pairs = reader_.pairs();
  std::set<int> refused;  // each is reported when it is to be measured, and the next pair stands in for it here
  int last = 0;
  const auto usable = [&](int k) -> const Loaded& {
    for (last = k; refused.contains(last);) last = (last + 1) % pairs;
    return load(last);
  };
  const auto left = [&](int k) { return views_of(usable(k)); };
  while (std::ssize(refused) < std::min(pairs, kMostRefused)) {
    try {
      use_masks(load(0));
      if (auto* piv = std::get_if<PivEngine>(&engine_)) return piv->learn_background(pairs, left);
      if (auto* span = std::get_if<SpanEngine>(&engine_)) return span->learn_background(pairs, left);
      return std::get<StereoEngine>(engine_).learn_background(pairs, left,
                                                              [&](int k) { return views_of(*usable(k).right); });
    } catch (const InvalidImage&) {
      if (!refused.insert(last).second) return;
    } catch (const io::FileError&) {  // no pair can be read
      return;
    }
  }
}

/// One field of PIV, planar or stereo.
Field JobEngine::measure_pairs(int count, const std::function<const Loaded&(int)>& load) {
  const auto left = [&](int k) { return views_of(load(k)); };
  if (auto* piv = std::get_if<PivEngine>(&engine_)) return piv->process_ensemble(count, left);
  return std::get<StereoEngine>(engine_).process_ensemble(count, left, [&](int k) { return views_of(*load(k).right); });
}

Measured JobEngine::measure(const Loaded& pair) {
  use_masks(pair);
  if (takes_blocks_) return measure_in_block(pair.pair);
  if (std::holds_alternative<SpanEngine>(engine_)) return measure_in_span(pair.pair);
  const auto& [a, b] = pair.frames;
  try {
    if (auto* piv = std::get_if<PivEngine>(&engine_))
      return {per_usual_interval(piv->process(a.view(), b.view()), pair.stretch), {}};
    if (pair.right)
      return {per_usual_interval(measure_pairs(1, [&](int /*k*/) -> const Loaded& { return pair; }), pair.stretch), {}};
    auto& flow = std::get<FlowEngine>(engine_);
    return {per_usual_interval(flow.process(a.view(), b.view()), pair.stretch), flow.convergence()};
  } catch (const InvalidImage& error) {
    throw blame_pair(error, pair);
  }
}

/// A pair that cannot be read cuts the sequence in two.
Measured JobEngine::measure_in_block(int pair) {
  auto& engine = std::get<FlowEngine>(engine_);
  const auto from = [&](const FlowBlock& block, int index) {
    return Measured{block.fields[index - block.first], engine.convergence()};
  };
  if (pair >= block_.first && pair < block_.first + std::ssize(block_.fields)) return from(block_, pair);
  block_ = {};
  Loaded loaded;
  int reading = pair;
  for (int first = 0, end = reader_.pairs();; (reading < pair ? first : end) = reading + (reading < pair ? 1 : 0)) {
    const auto load = [&](int index) { return views_of(loaded = reader_.load(reading = first + index)); };
    try {
      FlowBlock block = engine.process_block(end - first, load, pair - first);
      return end - first == reader_.pairs() ? from(block_ = std::move(block), pair) : from(block, pair - first);
    } catch (const InvalidImage& error) {
      if (reading == pair) throw blame_pair(error, loaded);
    } catch (const io::FileError&) {
      if (reading == pair) throw;
    }
  }
}

/// Starts the engine as many pairs before this one as can be read, up to its reach.
void JobEngine::begin_span(int pair) {
  auto& engine = std::get<SpanEngine>(engine_);
  while (engine.flush() != nullptr) {
  }
  Loaded first = reader_.load(due_ = pair);
  try {
    for (; due_ > std::max(pair - reach_, 0); --due_) first = reader_.load(due_ - 1);
  } catch (const io::FileError&) {  // it is reported when it is to be measured
  }
  reading_ = due_;
  engine.push(first.frames[0].view());
}

/// A pair that cannot be read cuts the sequence in two.
Measured JobEngine::measure_in_span(int pair) {
  auto& engine = std::get<SpanEngine>(engine_);
  const auto push_next = [&]() -> const Field* {
    try {
      if (reading_ && *reading_ < reader_.pairs()) return engine.push(reader_.load((*reading_)++).frames[1].view());
    } catch (const io::FileError&) {  // it is reported when it is to be measured
    }
    reading_.reset();
    return engine.flush();
  };
  try {
    if (pair != due_) begin_span(pair);
    while (true) {
      const Field* field = push_next();
      if (field == nullptr && !reading_) begin_span(pair);
      if (field != nullptr && due_++ == pair) return {*field, {}};
    }
  } catch (const InvalidImage& error) {
    due_ = -1;
    throw io::FileError(reader_.load(pair).frames[0].path, std::string("in the span around it, ") + error.what());
  }
}

Ensemble JobEngine::measure_ensemble() {
  std::vector<int> pairs(reader_.pairs());
  std::iota(pairs.begin(), pairs.end(), 0);
  int unreadable = 0;
  const auto skip = [&](int pair, const io::FileError& error) {
    if (pairs.size() == 1) throw Error(fmt::format("{}; no pair can be measured", error.what()));
    report_skipped(observer_, error.what(), reader_.number(pair), is_left_out(error));
    unreadable += is_left_out(error) ? 0 : 1;
    std::erase(pairs, pair);
  };
  // Sums cannot give a pair back, so a failure starts them again. The first is followed by a look at all other files.
  for (bool all_read = false;; all_read = true) {
    Loaded loaded;
    int reading = pairs.front();
    const auto load = [&](int index) -> const Loaded& {
      if (observer_.cancelled()) throw Cancelled("interrupted");
      return loaded = reader_.load(reading = pairs[index]);
    };
    try {
      use_masks(reader_.load(reading));
      return {{measure_pairs(static_cast<int>(pairs.size()), load), {}}, pairs, unreadable};
    } catch (const InvalidImage& error) {
      skip(reading, blame_pair(error, loaded));
    } catch (const io::FileError& error) {
      skip(reading, error);
    }
    for (int pair = reading + 1; !all_read && pair < reader_.pairs(); ++pair) {
      try {
        reader_.load(pair);
      } catch (const io::FileError& error) {
        skip(pair, error);
      }
    }
  }
}

void report_skipped(Observer& observer, const std::string& failure, int number, bool left_out) {
  if (left_out) return observer.warning(fmt::format("{}; pair {} is left out", failure, number));
  observer.skipped(fmt::format("{}; pair {} is skipped", failure, number));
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

std::string convergence_warning(const std::optional<Convergence>& solver) {
  if (!solver || solver->converged) return {};
  return fmt::format("the solver did not converge: its residual is {:.2g}; raise --max-iterations or --tolerance",
                     solver->residual);
}

void report_convergence(Observer& observer, const Convergence& solver) {
  observer.fact("solver",
                fmt::format("{} after {} iterations, energy {:.7g}", solver.converged ? "converged" : "not converged",
                            solver.iterations, solver.energy));
  if (solver.exchanged_bytes > 0) observer.fact("seams", fmt::format("{} bytes exchanged", solver.exchanged_bytes));
  if (!solver.converged) observer.warning(convergence_warning(solver));
}

}  // namespace eddyline::app
