// Whole files in, and files out that appear complete or not at all.
#pragma once

#include <cstdio>
#include <filesystem>
#include <string>
#include <string_view>

#include "eddyline/error.hpp"

namespace eddyline::io {

using Path = std::filesystem::path;

class FileError : public Error {
 public:
  FileError(const Path& path, const std::string& cause) : Error(path.string() + ": " + cause) {}
};

/// Refuses a file that is missing, empty, or not a regular file.
std::string read_file(const Path& path);

/// With the dot, in lower case.
std::string extension_of(const Path& path);

/// Written under a temporary name beside its own, which it takes on commit(). Until then an earlier file is untouched.
class OutputFile {
 public:
  explicit OutputFile(Path path);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  const Path& path() const { return path_; }
  void write(std::string_view bytes);
  /// Brings the contents to the disk. Finish all of a run's outputs before committing any, for this is what fails.
  void finish();
  void commit();

 private:
  [[noreturn]] void fail() const;

  Path path_;
  Path target_;  // past any symbolic link
  std::string temporary_;
  std::FILE* stream_ = nullptr;
};

}  // namespace eddyline::io
