// Our formats for tracks, as docs/formats.md describes them. They are written as the points come.
#pragma once

#include <memory>
#include <span>

#include "core/base/units.hpp"
#include "eddyline/sequence.hpp"
#include "io/results/settings.hpp"

namespace eddyline::io {

inline constexpr int kTracksVersion = 1;

class TrackFile {
 public:
  virtual ~TrackFile() = default;
  virtual void append(std::span<const TrackPoint> points) = 0;
  /// Before the output is committed.
  virtual void close() {}
};

/// CSV or netCDF, by the output's extension.
std::unique_ptr<TrackFile> open_track_file(OutputFile& output, const Units& units, const Provenance& settings);

}  // namespace eddyline::io
