// Tracks go into a journal as they come, and from there into their file, or into bins, when the run ends.
#include <fmt/core.h>

#include <unordered_map>

#include "app/sinks/sink.hpp"
#include "app/sinks/track_bins.hpp"
#include "app/sinks/track_journal.hpp"
#include "app/sinks/track_placement.hpp"
#include "io/plot/figure.hpp"
#include "io/results/csv.hpp"
#include "io/results/track_file.hpp"

namespace eddyline::app {
namespace {

/// Squares of `side` px from the region's top left corner on.
Grid bins_in(const Region& region, double side) {
  constexpr double kMostBins = 1 << 24;
  const double columns = std::ceil(region.width / side);
  const double rows = std::ceil(region.height / side);
  if (columns * rows > kMostBins)
    throw InvalidArgument(fmt::format("--bin {} gives more than {} bins; take larger ones, or --roi", side, kMostBins));
  return {static_cast<int>(columns), static_cast<int>(rows), region.x - 0.5 + side / 2, region.y - 0.5 + side / 2,
          side};
}

/// Takes a run's points in their order, and writes its outputs.
class TrackWriter {
 public:
  explicit TrackWriter(const Context& context) : context_(context), file_(context.outputs.file(output_.path)) {
    const Source& source = context.source;
    if (!source.cameras().empty()) placement_.emplace(source.cameras()[0], shown_.units);
    const io::FrameList& list = source.sequence().list;
    for (const io::Pair& pair : source.sequence().pairs)
      pairs_[list.place_of(pair.frames[1])] = {list.place_of(pair.frames[0]), pair.stretch};
    if (output_.bin) {
      bins_.emplace(bins_in(shown_.region, *output_.bin));
    } else {
      tracks_ = io::open_track_file(file_, shown_.units, context.settings);
    }
  }

  void add(std::vector<TrackPoint> points) {
    std::vector<TrackPoint> kept;
    for (TrackPoint& point : points) {
      if (point.frame != present_) {
        end_frame();
        present_ = point.frame;
      }
      const auto last = latest_.find(point.track);
      if (placement_ && !placement_->place(point, last == latest_.end())) continue;
      if (last != latest_.end()) add_step(last->second.point, point);
      latest_[point.track] = {point, frames_done_};
      track_count_ = std::max(track_count_, point.track + 1);
      kept.push_back(point);
    }
    if (tracks_) tracks_->append(kept);
  }

  void finish() {
    end_frame();
    bins_ ? write_bins(*bins_) : tracks_->close();
    const cv::Mat& frame = context_.source.first().pixels;
    if (bins_) {
      context_.draw(bins_->mean(), frame);
    } else if (!output_.plot.empty()) {
      io::write_image(context_.outputs.file(output_.plot),
                      plot::draw_tracks(drawn_, context_.source.on_sheet(frame), shown_.region, shown_.units));
    }
    context_.outputs.commit();
    context_.observer.fact("tracks",
                           fmt::format("{}, with {} steps from one frame to the next{}", track_count_, step_count_,
                                       gap_ > 0 ? fmt::format(" and {} across gaps", bridge_count_) : ""));
    if (bins_) context_.observer.fact("bins", fmt::format("{} of the steps are left out as false links", false_count_));
    if (track_count_ == 0) {
      context_.observer.warning(
          "no particle was followed; they must be single spots of 1 to 30 px, or objects with an outline, that stand "
          "out from the noise");
    }
  }

 private:
  struct PairTo {
    std::int64_t first;  // frame
    double interval;     // over the usual one
  };
  struct Latest {
    TrackPoint point;
    std::int64_t frames_done;  // when it came
  };

  void add_step(const TrackPoint& from, const TrackPoint& to) {
    constexpr std::size_t kMostDrawn = 100'000;  // more would hide each other
    const PairTo& pair = pairs_.at(to.frame);
    if (from.frame != pair.first) {
      ++bridge_count_;
      return;
    }
    ++step_count_;
    const TrackStep& step = steps_.emplace_back(from, to, pair.interval);
    if (!output_.plot.empty() && drawn_.size() < kMostDrawn)
      drawn_.push_back({{from.x, from.y}, {to.x, to.y}, static_cast<float>(cv::norm(step.velocity))});
  }

  void end_frame() {
    if (bins_) false_count_ += bins_->add(steps_);
    steps_.clear();
    std::erase_if(latest_, [&](const auto& track) { return track.second.frames_done < frames_done_ - gap_; });
    ++frames_done_;
  }

  void write_bins(const TrackBins& bins) const {
    const Table table = bins.statistics(shown_.units);
    if (output_.format != ".nc") return io::write_csv(file_, table, context_.settings);
    io::write_netcdf(file_, context_.netcdf_layout(0, 1, tabulate(bins.mean(), shown_.units, {}), table));
  }

  const Context& context_;
  const OutputSettings& output_ = context_.job.output;
  const io::Presentation& shown_ = context_.shown;
  io::OutputFile& file_;
  std::optional<TrackPlacement> placement_;
  int gap_ = context_.job.method.tracks.gap;
  std::unordered_map<std::int64_t, PairTo> pairs_;  // by their second frames
  std::unique_ptr<io::TrackFile> tracks_;           // null with bins
  std::optional<TrackBins> bins_;
  std::vector<plot::Step> drawn_;

  std::int64_t present_ = -1;  // the frame of the last point
  std::int64_t frames_done_ = 0;
  std::vector<TrackStep> steps_;                     // that end in the present frame
  std::unordered_map<std::int64_t, Latest> latest_;  // of each track that may go on
  std::int64_t track_count_ = 0;
  std::int64_t step_count_ = 0;
  std::int64_t bridge_count_ = 0;
  std::size_t false_count_ = 0;
};

class TrackSink final : public Sink {
 public:
  using Sink::Sink;

  void create(const Field& /*example*/) override {
    if (context.job.output.bin) bins_in(context.shown.region, *context.job.output.bin);  // so that it fails now
    journal_.emplace(journal_path(), path(), 0);
  }
  void keep(int pair, const Measured& measured) override { journal_->append(pair, measured.points); }
  void sync() override { journal_->sync(); }

  void finish(const Measured& last, const std::vector<Example>& examples) override {
    TrackWriter writer(context);
    for (std::size_t entry = 0; entry < journal_->pairs().size(); ++entry) writer.add(journal_->read(entry));
    writer.add(last.points);
    writer.finish();
    for (const Advice& item : last.advice) context.observer.advice(item);
    for (const Advice& item : advise_on_source(context.source, examples)) context.observer.advice(item);
  }

  io::Path checkpoint_folder() const override { return path() + ".resume"; }
  bool is_begun() const override { return io::exists(journal_path()); }

  /// The checkpoint answers for an unfinished run.
  bool has_these_settings() const override {
    return is_begun() || io::read_settings(path()) == io::parse_settings(context.settings_text(), {});
  }

  /// The output is only written whole.
  io::Completion completion() const override {
    io::Completion found{std::vector<bool>(context.source.pairs(), !journal_), !journal_};
    for (std::size_t k = 0; journal_ && k < journal_->pairs().size(); ++k) found.has_field[journal_->pairs()[k]] = true;
    return found;
  }

  /// A track cannot be joined to later ones, so everything after the first pair that is missing is measured again.
  Earlier resume() override {
    const std::vector<PairRecord>& records = context.totals.records();
    int end = 0;
    while (end < std::ssize(records) && records[end].index == end) ++end;
    journal_.emplace(journal_path(), path(), end);
    return {journal_->pairs(), [this](std::size_t entry) { return Measured{.points = journal_->read(entry)}; }};
  }

 private:
  const std::string& path() const { return context.job.output.path; }
  io::Path journal_path() const { return checkpoint_folder() / "points"; }

  std::optional<TrackJournal> journal_;
};

}  // namespace

std::unique_ptr<Sink> make_track_sink(const Context& context) { return std::make_unique<TrackSink>(context); }

}  // namespace eddyline::app
