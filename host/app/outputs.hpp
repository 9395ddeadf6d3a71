// The files that a job will write. All are locked before it starts, and appear only once all are whole.
#pragma once

#include <list>
#include <memory>
#include <vector>

#include "io/file.hpp"

namespace eddyline::app {

/// The error for outputs that would replace earlier files.
class AlreadyThere : public CodedError<InvalidArgument> {
 public:
  AlreadyThere(const std::vector<std::string>& paths, const std::string& remedy);
  const std::vector<std::string>& paths() const { return *paths_; }

 private:
  std::shared_ptr<const std::vector<std::string>> paths_;  // so that a copy cannot throw
};

inline constexpr const char* kOverwriteHint = "--overwrite to replace them";

class Outputs {
 public:
  /// Throws if another job is writing the file, if it cannot be written, or if it is one of `inputs` or claimed
  /// already. An empty path is none.
  void claim(const std::string& path, const std::vector<io::Path>& inputs = {});

  std::vector<std::string> paths() const;
  /// Those that are there already.
  std::vector<std::string> existing() const;
  /// Throws AlreadyThere if there are any, and the job has no leave to overwrite them.
  void refuse_to_replace(bool overwrite) const;

  /// A claimed file, to be written.
  io::OutputFile& file(const std::string& path);
  /// Brings the files that were asked for so far to the disk, which is what can fail.
  void finish();
  /// Then gives them their names, and unlocks them.
  void commit();

 private:
  struct Claim {
    explicit Claim(const io::Path& path) : file(path) {}
    io::OutputFile file;
    bool written = false;
  };
  std::list<Claim> claims_;
};

}  // namespace eddyline::app
