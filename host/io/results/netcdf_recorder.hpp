// Our netCDF format for a recording whose length is not known beforehand.
#pragma once

#include <chrono>
#include <memory>

#include "io/results/netcdf.hpp"

namespace eddyline::io {

class Dataset;

class NetcdfRecorder {
 public:
  /// The first field makes the file. It never replaces one.
  NetcdfRecorder(Path path, std::string settings);
  ~NetcdfRecorder();
  NetcdfRecorder(const NetcdfRecorder&) = delete;
  NetcdfRecorder& operator=(const NetcdfRecorder&) = delete;

  /// Takes the numbers of the pair and of its first frame. It stops short of filling the disk, where HDF5 could not
  /// close the file.
  void append(const Table& field, int pair, std::int64_t frame, double time);
  void close();

  const Path& path() const { return path_; }
  std::size_t count() const { return count_; }

 private:
  void create(const Table& example);
  void require_room(const Table& field) const;
  void put(const std::string& name, const void* values, const Grid& grid = {});

  Path path_;
  std::string settings_;
  std::unique_ptr<Dataset> file_;
  std::size_t count_ = 0;
  std::chrono::steady_clock::time_point synced_;
};

}  // namespace eddyline::io
