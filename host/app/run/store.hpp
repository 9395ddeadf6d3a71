// Where a run's results go: a folder with a file for each pair, or one netCDF file.
#pragma once

#include "app/run/job_engine.hpp"
#include "io/results/netcdf.hpp"

namespace eddyline::app {

class Store {
 public:
  virtual ~Store() = default;

  virtual io::Path checkpoint_folder() const = 0;
  virtual io::Path report_path() const = 0;

  /// Whether any result of a run is there.
  virtual bool occupied() const = 0;
  /// Those of the run that is there; empty if none is.
  virtual std::string stored_settings() const = 0;
  virtual void discard() = 0;

  /// For rank 0, before any rank opens it. `example` is any field of the run, and `statistics` has no values yet.
  virtual void create(const Field& example, const Table& statistics) = 0;
  virtual void open(const Cluster& cluster) = 0;
  /// Takes an index into the sequence's pairs.
  virtual void write(int pair, const Field& field, const io::Provenance& facts) = 0;
  /// Returns when all that is written would outlast a power cut.
  virtual void sync() = 0;
  /// `written` lists the pairs that have a field.
  virtual void finish(const Table& statistics, const std::vector<int>& written) = 0;
};

/// A folder that is there, a name that ends in a slash, or one without an extension.
bool names_folder(const io::Path& output);

std::unique_ptr<Store> make_folder_store(const Job& job, const io::Sequence& sequence, Size frame);
std::unique_ptr<Store> make_netcdf_store(const Job& job, const io::Sequence& sequence, Size frame);

/// The text that is stored with a run.
std::string settings_of(const Job& job, const io::Sequence& sequence);

/// Adds when a pair was taken, if its file tells.
void describe_timing(const io::Sequence& sequence, int pair, io::Provenance& lines);

/// For the first `steps` pairs.
io::NetcdfLayout netcdf_layout(const Job& job, const io::Sequence& sequence, int steps, Table field, Table statistics);

}  // namespace eddyline::app
