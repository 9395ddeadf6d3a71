// Single fields into files, and stored results back out of them.
#pragma once

#include <memory>

#include "app/observer.hpp"
#include "io/results/field_file.hpp"
#include "io/results/stored.hpp"
#include "io/vectors/hints.hpp"

namespace eddyline::app {

/// In the format that the extension names. `source` says which units are placeholders, because a file did not state
/// them.
void save_field(const std::string& path, const Field& field, const io::Presentation& presentation,
                const io::FieldSource& source, bool overwrite);

/// The largest distance between corresponding nodes of two grids, in spacings. It is infinite if their counts differ.
double node_distance(const Grid& a, const Units& of_a, const Grid& b, const Units& of_b);

/// Empty if two fields have the same components on the same nodes in the same units; else what they differ in.
std::string_view difference_between(const io::Stored& a, const io::Stored& b);

/// Whether two fields have the same nodes in pixels, the same components and the same unit of speed, so that they can
/// be averaged. Their files may differ in the direction of y.
bool are_alike(const io::Stored& a, const io::Stored& b);

/// A file of vectors, ours or another program's, or a folder of them. Each field is read when it is asked for.
class StoredResult {
 public:
  explicit StoredResult(const std::string& path, io::InputHints hints = {});

  int size() const { return size_; }
  bool is_run() const { return is_run_; }
  /// Empty, unless it is a run that has not come to its end, or that lacks fields; or unless something was assumed
  /// about another program's file.
  std::string caution() const;
  io::Stored field(int index) const;
  /// Of a finished run. If it stores no statistics, or those of other fields, all its fields are read for them.
  io::Stored mean() const;
  /// The same, or nothing for a single field, or a run that has not finished.
  std::optional<io::Stored> statistics() const;
  /// A run's mean, or the only field.
  io::Stored mean_or_field() const;
  /// The named columns at an index into the grid. A folder's files are all read, which the observer can cancel.
  io::NodeHistory history(std::size_t node, const std::vector<std::string>& names, Observer& observer) const;
  /// Throws InvalidArgument if the file is the result, or a part of it.
  void refuse_as_output(const std::string& output) const;
  const io::Path& path() const { return path_; }

 private:
  struct Block;
  struct KeptMean;

  bool is_own_netcdf() const { return files_.empty() && !block_; }
  bool is_finished() const;
  void list_folder();
  io::Stored read(int index) const;
  io::Stored read_mean() const;

  io::Path path_;
  io::InputHints hints_;
  std::shared_ptr<KeptMean> kept_;
  std::vector<io::Path> files_;  // empty for a .nc file
  std::vector<double>
      ticks_;  // of numbered files that are not a run of ours: the files before each, with the missing ones
  std::shared_ptr<const io::Stored> first_;  // that the others must be like; null for our .nc, .csv and .flo
  std::shared_ptr<Block> block_;             // only for pivpy's .nc
  int size_ = 1;
  bool is_run_ = false;
};

}  // namespace eddyline::app
