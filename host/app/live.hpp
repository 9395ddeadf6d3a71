// A live measurement, and what it and its front end tell each other. Neither ever waits for the other for longer than a
// copy.
#pragma once

#include <memory>
#include <mutex>
#include <string>
#include <vector>

#include "app/job.hpp"
#include "core/base/table.hpp"
#include "eddyline/stream.hpp"
#include "io/frames/live/camera_settings.hpp"
#include "io/frames/live/raw_format.hpp"

namespace eddyline::app {

/// What the page may ask for.
struct Controls {
  bool paused = false;
  bool recording = false;
  Preset preset = Preset::kFast;
  std::vector<Polygon> polygons;
};

/// A field with its frame.
struct Snapshot;
std::int64_t serial_of(const Snapshot& snapshot);

/// A snapshot as a page shows it.
struct LivePicture {
  std::int64_t serial = 0;
  Table table;                       // u and v first, and the vorticity last
  Size size;                         // of `levels`: a large frame is thinned
  std::vector<std::uint8_t> levels;  // stretched over the frame's greys
};
LivePicture picture_of(const Snapshot& snapshot);

struct LiveState {
  Controls controls;
  std::shared_ptr<const Snapshot> latest;

  std::string source;
  std::string hardware;
  bool has_presets = true;
  double rate = 0;     // fields per second
  double latency = 0;  // s
  double valid = 0;    // of the vectors that are not masked
  std::int64_t fields = 0;
  std::int64_t dropped = 0;  // pairs, by the queue
  std::int64_t lost = 0;     // frames, by the source
  std::string recording;     // the last file's name
  std::size_t recorded = 0;
  std::string message;
  bool ended = false;
};

class SharedLiveState {
 public:
  template <class Use>
  auto with(const Use& use) {
    const std::lock_guard lock(mutex_);
    return use(state_);
  }
  LiveState copy() {
    return with([](const LiveState& state) { return state; });
  }

 private:
  std::mutex mutex_;
  LiveState state_;
};

struct LiveJob {
  std::string source;
  live::RawFormat raw;
  live::CameraSettings device;
  PivSettings piv{.preset = Preset::kFast};
  StreamSettings stream{.when_full = WhenFull::kDropOldest};
  Compute compute;
  Units units;
  std::string camera;
  std::string mask;
  bool invert_mask = false;
  std::string record;        // a file to record to from the start
  std::string folder = ".";  // for the recordings that the page starts
};

/// Measures until the source ends or the observer cancels. It calls `opened` once the source is open.
void run(const LiveJob& job, SharedLiveState& state, Observer& observer, const std::function<void()>& opened);

}  // namespace eddyline::app
