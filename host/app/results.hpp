// Single fields into files, and stored results back out of them.
#pragma once

#include "app/observer.hpp"
#include "io/results/field_file.hpp"
#include "io/results/stored.hpp"

namespace eddyline::app {

/// In the format that the extension names.
void save_field(const std::string& path, const Field& field, const io::Presentation& presentation, bool overwrite);

/// A .csv, .nc or .flo file, or a run's folder of .csv or .flo files. Each field is read when it is asked for.
class StoredResult {
 public:
  explicit StoredResult(const std::string& path);

  int size() const { return size_; }
  bool is_run() const { return is_run_; }
  /// Empty, unless it is a run that has not come to its end, or that lacks fields.
  std::string caution() const;
  io::Stored field(int index) const;
  /// Of a run that has its statistics.
  io::Stored mean() const;
  /// The same, or nothing for a single field, or a run that has not finished.
  std::optional<io::Stored> statistics() const;
  /// The named columns at an index into the grid. A folder's files are all read, which the observer can cancel.
  io::NodeHistory history(std::size_t node, const std::vector<std::string>& names, Observer& observer) const;
  const io::Path& path() const { return path_; }

 private:
  bool is_finished() const;

  io::Path path_;
  std::vector<io::Path> files_;  // empty for a .nc file
  int size_ = 1;
  bool is_run_ = false;
};

}  // namespace eddyline::app
