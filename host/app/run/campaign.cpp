// Each of several threads reads, measures and writes whole pairs. The statistics take them in order.
#include <fmt/core.h>

#include <future>

#include "app/run/checkpoint.hpp"
#include "app/run/progress.hpp"
#include "app/run/report.hpp"
#include "app/run/run.hpp"
#include "app/run/store.hpp"
#include "app/run/workers.hpp"
#include "core/base/concurrency.hpp"
#include "io/plot/figure.hpp"
#include "io/text.hpp"

namespace eddyline::app {
namespace {

constexpr double kCheckpointSeconds = 5;  // the most work that a kill costs
constexpr const char* kResumeHint = "what was finished is kept, and --resume goes on from there";

/// A pair on its way through the threads.
template <class Content>
struct PairResult {
  int pair = 0;
  Content content{};
  std::string failure{};
  bool left_out = false;  // the failure is a LeftOut
};

template <class Make>
auto try_making(int pair, const Make& make) -> PairResult<decltype(make())> {
  try {
    return {pair, make()};
  } catch (const io::FileError& error) {
    return {pair, {}, error.what(), is_left_out(error)};
  }
}

class Campaign {
 public:
  Campaign(const Job& job, const io::Sequence& sequence, PairReader& reader, Cluster& cluster, Observer& observer)
      : job_(job),
        sequence_(sequence),
        cluster_(cluster),
        observer_(observer),
        reader_(reader),
        compute_(share_of_machine(job.compute, cluster)),
        engines_(make_engines(job.presentation(reader.first().size()).units.frame, compute_,
                              job.takes_neighbours() ? 1 : pairs(), 1,
                              [&](const Compute& share) { return JobEngine(job, reader, share, observer); })),
        engine_(engines_[0]),
        shown_(job.presentation(reader_.first().size())),
        store_(
            (names_folder(job.output) ? make_folder_store : make_netcdf_store)(job, sequence, reader_.first().size())) {
    if (!engine_.backend().warning.empty()) observer.warning(engine_.backend().warning);
  }

  int run() {
    std::string verdict = leads() && is_finished() ? "finished" : "";
    cluster_.share(verdict);
    if (!verdict.empty()) return 0;
    reader_.find_backgrounds(cluster_);
    JobEngine::learn_background(engines_);
    if (leads()) first_example_ = example_from(0);
    checkpoint_.emplace(store_->checkpoint_folder(), fingerprint());
    const Clock::time_point start = Clock::now();
    const std::vector<int> pending = begin();
    measure(share_of(pending, cluster_));
    const double seconds = seconds_since(start);
    cluster_.collect(leads() ? "" : statistics_.bytes(),
                     [&](const std::string& bytes) { statistics_.merge(RunStatistics::parse(bytes).value()); });
    if (!leads()) return 0;
    statistics_.merge({});  // sorts what was resumed
    finish();
    observer_.fact(
        "time", fmt::format("{:.1f} s for {} pairs, {:.3g} pairs/s ({}{}{})", seconds, pending.size(),
                            static_cast<double>(pending.size()) / seconds,
                            cluster_.size() > 1 ? fmt::format("{} ranks; the first on ", cluster_.size()) : "",
                            engine_.backend().hardware,
                            engines_.size() > 1 ? fmt::format(", for each of {} pairs at once", engines_.size()) : ""));
    return statistics_.count(PairRecord::kSkipped);
  }

 private:
  bool leads() const { return cluster_.rank() == 0; }
  int pairs() const { return static_cast<int>(sequence_.pairs.size()); }
  Table statistics() const {
    return statistics_.statistics(engine_.grid(), io::units_for(job_.format == ".vti" ? job_.format : "", shown_.units),
                                  job_.derived, job_.is_stereo());
  }

  std::uint32_t fingerprint() const {
    std::uint32_t sum = io::checksum(settings_of(job_, sequence_), reader_.checksum());
    for (int k = 0; k < 2 * pairs(); ++k)
      sum = io::checksum(io::Path(sequence_.name(k / 2, k % 2)).filename().string(), sum);
    return io::checksum(std::to_string(engine_.grid().size()), sum);
  }

  /// Refuses to touch earlier results without leave.
  bool is_finished() const {
    if (!job_.plot.empty()) {
      io::make_folder(names_folder(job_.output) ? job_.output : ".");
      static_cast<void>(io::OutputFile(job_.plot));
      refuse_to_replace(job_.plot, job_.overwrite || (job_.resume && store_->occupied()));
    }
    if (job_.overwrite || !store_->occupied()) return false;
    if (!job_.resume) throw AlreadyThere(job_.output, "--resume to go on with them, or --overwrite to replace them");
    if (store_->stored_settings() != settings_of(job_, sequence_)) {
      throw InvalidArgument(job_.output +
                            ": the run was begun with other settings or frames; give the same, or --overwrite");
    }
    if (Checkpoint(store_->checkpoint_folder(), 0).exists()) return false;
    observer_.fact("output", job_.output + " is complete already");
    return true;
  }

  /// The first pair from `start` on that can be measured, going round.
  Example example_from(int start) {
    std::string first_failure;
    for (int k = 0; k < pairs(); ++k) {
      const int pair = (start + k) % pairs();
      auto found = try_making(pair, [&] {
        Loaded loaded = reader_.load(pair);
        return Example{pair, engine_.measure(loaded).field, reader_.on_sheet(loaded.raw), std::move(loaded)};
      });
      if (found.failure.empty()) return std::move(found.content);
      if (k == 0) first_failure = found.failure;
    }
    throw Error(first_failure + "; no pair can be measured");
  }

  /// Opens the store on every rank, and returns the pairs that are still to do.
  std::vector<int> begin() {
    std::string done(pairs(), 0);
    if (leads()) {
      if (!names_folder(job_.output)) static_cast<void>(io::OutputFile(job_.output));
      checkpoint_->claim();
      if (job_.resume && store_->occupied()) {
        statistics_ = checkpoint_->gather(pairs());
      } else {  // in an order that leaves something to resume from, or nothing, wherever it stops
        store_->discard();
        checkpoint_->clear();
        try {
          checkpoint_->save(0, statistics_);
          store_->create(first_example_.field, statistics());
        } catch (const io::FileError&) {
          checkpoint_->remove();
          throw;
        }
      }
      for (const PairRecord& record : statistics_.records()) done[record.index] = 1;
    }
    cluster_.share(done);
    store_->open(cluster_);
    std::vector<int> pending;
    for (int pair = 0; pair < pairs(); ++pair) {
      if (done[pair] == 0) pending.push_back(pair);
    }
    return pending;
  }

  /// Unless the user has limited the threads, a few more than there are engines read and write meanwhile. A GPU needs
  /// all cores for that.
  int workers() const {
    constexpr int kSpare = 2;
    const int engines = static_cast<int>(engines_.size());
    if (job_.takes_neighbours()) return 1;
    if (engine_.backend().backend == Backend::kCuda)
      return std::max(engines + 1, compute_.threads > 0 ? compute_.threads : usable_cores());
    return job_.compute.threads == engines ? engines : engines + kSpare;
  }

  void measure(const std::vector<int>& share) {
    Pool idle(engines_);
    std::mutex writing;
    const auto begin = [&](std::size_t index) {
      const int pair = share[index];
      auto loaded = std::async(std::launch::deferred,
                               [this, pair] { return try_making(pair, [&] { return reader_.load(pair); }); });
      if (!reader_.loads_in_any_order()) loaded.wait();
      return loaded;
    };
    const auto work = [&](std::future<PairResult<Loaded>> loading) {
      const PairResult<Loaded> loaded = loading.get();
      if (!loaded.failure.empty()) return PairResult<Measured>{loaded.pair, {}, loaded.failure, loaded.left_out};
      auto measured = try_making(loaded.pair, [&] { return idle.borrow()->measure(loaded.content); });
      // Ranks share a file by a lock, which belongs to the process and not to a thread.
      const auto turn = cluster_.size() > 1 ? std::unique_lock(writing) : std::unique_lock<std::mutex>();
      if (measured.failure.empty())
        store_->write(loaded.pair, measured.content.field, facts_of(measured.content, engine_.backend()));
      return measured;
    };
    Progress progress(observer_, "measuring", share.size(), cluster_);
    Clock::time_point saved = Clock::now();
    auto averaged = static_cast<int>(std::ranges::count_if(statistics_.records(), &PairRecord::has_field));
    const auto count = [&](const PairResult<Measured>& item) {
      keep(item);
      averaged += item.failure.empty() ? 1 : 0;
      observer_.statistics(averaged, [this] { return statistics(); });
      progress.advance();
      if (seconds_since(saved) < kCheckpointSeconds) return;
      save();
      saved = Clock::now();
    };
    bool cancelled = false;
    try {
      reader_.expect_threads(workers());
      work_in_order(share.size(), workers(), begin, work, count,
                    [&] { return cancelled = cancelled || observer_.cancelled(); });
      save();
    } catch (const io::FileError& error) {
      try_making(0, [&] { return save(), 0; });  // if the disk is full, the last checkpoint stands
      throw Error(fmt::format("{}; {}", error.what(), kResumeHint));
    }
    if (cancelled) throw Cancelled(fmt::format("interrupted: {}", kResumeHint));
  }

  void keep(const PairResult<Measured>& item) {
    const int number = reader_.number(item.pair);
    if (!item.failure.empty()) {
      report_skipped(observer_, item.failure, number, item.left_out);
      return statistics_.skip(item.pair, item.left_out ? PairRecord::kLeftOut : PairRecord::kSkipped);
    }
    statistics_.add(item.pair, item.content);
    if (const std::string warning = convergence_warning(item.content.convergence); !warning.empty())
      observer_.warning(fmt::format("pair {}: {}", number, warning));
  }

  void save() {
    store_->sync();
    checkpoint_->save(cluster_.rank(), statistics_);
  }

  void finish() {
    std::vector<int> written;
    for (const PairRecord& record : statistics_.records()) {
      if (record.has_field()) written.push_back(record.index);
    }
    store_->finish(statistics(), written);

    // The report's examples may have been measured by another rank, or before a break, so they are measured again.
    ReportData data{
        job_, sequence_, statistics_, shown_, statistics_.mean(engine_.grid(), job_.is_stereo()), {first_example_}};
    for (const int start : {pairs() / 2, pairs() - 1}) {
      if (start <= data.examples.back().pair) continue;
      Example example = example_from(start);
      if (example.pair > data.examples.back().pair) data.examples.push_back(std::move(example));
    }
    for (std::size_t k = 0; k < data.mean.flag.size(); ++k) {
      if (data.mean.flag[k] != Flag::kMeasured && data.examples[0].field.flag[k] == Flag::kMasked)
        data.mean.flag[k] = Flag::kMasked;
    }
    const std::vector<Advice> advice = advise(data);
    io::OutputFile report(store_->report_path(), store_->checkpoint_folder());
    report.write(report_page(data, advice));
    report.commit();
    if (!job_.plot.empty()) {
      io::OutputFile figure(job_.plot);
      io::write_image(figure, plot::draw_figure(data.mean, data.examples[0].picture, shown_.region, shown_.units,
                                                job_.plot_background));
      figure.commit();
    }
    if (statistics_.count(PairRecord::kSkipped) == 0) checkpoint_->remove();

    observer_.fact("measured", fmt::format("{} of {} pairs, {:.1f}% of the vectors valid", written.size(), pairs(),
                                           100 * typical(statistics_, &PairRecord::valid)));
    for (const Advice& item : advice) observer_.advice(item);
    observer_.fact("report", store_->report_path().string());
  }

  const Job& job_;
  const io::Sequence& sequence_;
  Cluster& cluster_;
  Observer& observer_;
  PairReader& reader_;
  Compute compute_;
  std::vector<JobEngine> engines_;
  JobEngine& engine_;  // the first
  io::Presentation shown_;
  std::unique_ptr<Store> store_;
  std::optional<Checkpoint> checkpoint_;
  RunStatistics statistics_;
  Example first_example_;  // on rank 0
};

}  // namespace

int run_campaign(const Job& job, const io::Sequence& sequence, PairReader& reader, Cluster& cluster,
                 Observer& observer) {
  return Campaign(job, sequence, reader, cluster, observer).run();
}

}  // namespace eddyline::app
