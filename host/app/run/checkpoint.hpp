// The folder from which an unfinished run goes on. Each rank keeps its totals there. A pair is in the totals only once
// its field is on the disk; one that is not is simply measured again.
#pragma once

#include "app/run/run_statistics.hpp"

namespace eddyline::app {

class Checkpoint {
 public:
  /// `fingerprint` stands for all that the results depend on.
  Checkpoint(io::Path folder, std::uint32_t fingerprint) : folder_(std::move(folder)), fingerprint_(fingerprint) {}

  bool exists() const;
  /// Makes the folder, and keeps other runs out of it while this process lives.
  void claim();

  void save(int rank, const RunStatistics& totals) const;
  /// Merges the totals of all ranks into those of rank 0, without the skipped pairs.
  RunStatistics gather(int pairs) const;
  void clear() const;
  void remove();

 private:
  io::Path file_of(int rank) const { return folder_ / (std::to_string(rank) + ".tally"); }
  std::vector<io::Path> files() const;
  RunStatistics load(const io::Path& path) const;

  io::Path folder_;
  std::uint32_t fingerprint_;
  io::Descriptor lock_;
  io::Descriptor folder_lock_;
};

}  // namespace eddyline::app
