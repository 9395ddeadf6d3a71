// Live fields in a netCDF file with their statistics, and perhaps their frames in a folder beside it.
#pragma once

#include "app/live/snapshot.hpp"
#include "app/sinks/run_statistics.hpp"
#include "io/results/netcdf_recorder.hpp"

namespace eddyline::app {

/// Failures are io::FileError. What was recorded before one can still be closed.
class Recording {
 public:
  /// `notes` become the file's attributes.
  Recording(const io::Path& path, bool with_frames, io::Provenance notes = {});

  void add(const Snapshot& snapshot);
  void close();

  const io::Path& path() const { return file_.path(); }
  std::size_t count() const { return file_.count(); }

 private:
  void add_frames(const Snapshot& snapshot);

  io::NetcdfRecorder file_;
  io::Path frames_;  // empty without them
  std::int64_t last_frame_ = -1;
  std::shared_ptr<const LiveSetting> setting_;
  Grid grid_;
  RunStatistics totals_;
};

/// The folder for the frames of the recording at `path`.
inline io::Path frames_beside(io::Path path) { return path.replace_extension(".frames"); }

}  // namespace eddyline::app
