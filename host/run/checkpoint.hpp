// The folder from which an unfinished run goes on. Each rank keeps its tally there. A pair is in a tally only once its
// field is on the disk; one that is not is simply measured again.
#pragma once

#include "run/tally.hpp"

namespace eddyline::run {

class Checkpoint {
 public:
  /// `fingerprint` stands for all that the results depend on.
  Checkpoint(io::Path folder, std::uint32_t fingerprint) : folder_(std::move(folder)), fingerprint_(fingerprint) {}

  bool exists() const;
  /// Makes the folder, and keeps other runs out of it while this process lives.
  void claim();

  void save(int rank, const Tally& tally) const;
  /// Merges the tallies of all ranks into that of rank 0, without the skipped pairs.
  Tally gather(int pairs) const;
  void clear() const;
  void remove() const;

 private:
  io::Path file_of(int rank) const { return folder_ / (std::to_string(rank) + ".tally"); }
  std::vector<io::Path> files() const;
  Tally load(const io::Path& path) const;

  io::Path folder_;
  std::uint32_t fingerprint_;
  io::Descriptor lock_;
};

}  // namespace eddyline::run
