// Where a job's results go.
#pragma once

#include "app/outputs.hpp"
#include "app/sinks/advice.hpp"
#include "io/results/field_file.hpp"
#include "io/results/netcdf.hpp"
#include "io/results/stored.hpp"

namespace eddyline::app {

/// What the driver shares with its sink. The last four are known once the source has its optics.
struct Context {
  const Job& job;
  Source& source;
  Observer& observer;
  Outputs& outputs;
  const RunStatistics& totals;

  io::Provenance settings{};  // the options that repeat the run
  io::Presentation shown{};
  Grid grid{};
  BackendInfo backend{};

  /// As a run stores them.
  std::string settings_text() const;
  /// The head of one pair's file.
  io::Provenance provenance_of(int pair, const Measured& measured, const io::Provenance& own_settings) const;
  /// For the first `steps` pairs from `first` on.
  io::NetcdfLayout netcdf_layout(int first, int steps, Table field, Table statistics) const;
  /// Draws a field over a frame of the first camera, if the job asks for a plot.
  void draw(const Field& field, const cv::Mat& raw) const;
};

/// `units` have the frame's size, and the sheet if there are cameras.
io::Presentation presentation_of(const Job& job, const Units& units);

/// Rank 0 makes every call. The other ranks only open it, write, erase and sync.
class Sink {
 public:
  explicit Sink(const Context& shared) : context(shared) {}
  virtual ~Sink() = default;

  /// Claims what it will write, and returns the earlier results that those would replace.
  virtual std::vector<std::string> claim(const std::vector<io::Path>& inputs);

  /// Once the first pair is measured, unless the run goes on from a break. No earlier result is touched.
  virtual void create(const Field& /*example*/) {}
  /// Then, if there is none, it may show what it has so far under the output's name.
  virtual void show() {}
  virtual bool is_shown() const { return false; }
  virtual void open(const Cluster& /*cluster*/) {}
  /// From any thread, in any order. Pairs are indices into the sequence's.
  virtual void write(int /*pair*/, const Measured& /*measured*/) {}
  /// Then in their order, once the totals have them.
  virtual void keep(int /*pair*/, const Measured& /*measured*/) {}
  /// For a pair that has no result.
  virtual void erase(int /*pair*/) {}
  /// Writes and commits all outputs, and tells the observer of them. There may be no examples if the frames are gone.
  virtual void finish(const Measured& last, const std::vector<Example>& examples) = 0;

  // The rest is for a sink that can go on after a break.

  /// Empty if it cannot.
  virtual io::Path checkpoint_folder() const { return {}; }
  /// Returns when all that is written would outlast a power cut.
  virtual void sync() {}
  /// Whether `create` has been called in an earlier run, whose results are still there.
  virtual bool is_begun() const { return false; }
  /// Whether the results that are there have this job's settings.
  virtual bool has_these_settings() const { return false; }
  virtual io::Completion completion() const { return {}; }
  /// Of a finished run, a file that was written at its end.
  virtual io::Path last_file() const { return context.job.output.path; }
  /// Drops whatever does not belong with the totals of a checkpoint. Returns what a sequential measurer goes on from.
  virtual Earlier resume() { return {}; }

 protected:
  const Context& context;
};

/// One field into one file: from a pair, or from an ensemble.
std::unique_ptr<Sink> make_field_sink(const Context& context);
/// A field for each pair, with statistics and a report.
std::unique_ptr<Sink> make_folder_store(const Context& context, bool shows_particles);
std::unique_ptr<Sink> make_netcdf_store(const Context& context, bool shows_particles);
/// The tracks of particles, or their statistics in bins.
std::unique_ptr<Sink> make_track_sink(const Context& context);

}  // namespace eddyline::app
