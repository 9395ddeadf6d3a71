// A live measurement, and what it and its front end tell each other. The measurement never waits for the front end.
#pragma once

#include <atomic>
#include <deque>
#include <memory>
#include <mutex>

#include "app/job.hpp"
#include "app/live/probes.hpp"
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
  std::vector<LiveProbe> probes;
  int events = 0;  // it rises with each press of the button that keeps an event
  int means = 0;   // and this with each that starts the mean again
};

/// A field with its frames.
struct Snapshot;
std::int64_t serial_of(const Snapshot& snapshot);

/// A snapshot as a page shows it.
struct LivePicture {
  std::int64_t serial = 0;
  Table table;                       // u and v first, and the vorticity last
  Size size;                         // of `levels`: a large frame is thinned
  std::vector<std::uint8_t> levels;  // stretched over the frame's greys
};
/// With a `mean`, that takes the place of its field.
LivePicture picture_of(const Snapshot& snapshot, const Field* mean = nullptr);

/// What one needs to focus a camera and to choose the pulse delay. Each is NaN where nothing shows it.
struct Seeding {
  double diameter;      // px, at 1 / e^2 of a particle's peak
  double density;       // particles in 32 x 32 px
  double saturated;     // the share of the pixels
  double displacement;  // px, that 99 in 100 vectors stay below
};
Seeding seeding_of(const Snapshot& snapshot);

struct LiveState {
  Controls controls;
  std::shared_ptr<const Snapshot> latest;
  std::shared_ptr<const Field> mean;                     // it is renewed a few times a second
  std::int64_t averaged = 0;                             // fields in it
  std::deque<std::shared_ptr<const Readings>> readings;  // of the latest fields

  std::string source;
  std::string hardware;
  bool has_presets = true;
  double rate = 0;     // fields per second
  double latency = 0;  // s
  double valid = 0;    // of the vectors that are not masked
  std::int64_t fields = 0;
  std::string recording;  // the last file's name
  std::size_t recorded = 0;
  std::string event;  // likewise
  bool keeps_event = false;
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

  // The threads that measure take the lock only when the first of these has moved, for one of low priority may hold it.
  std::atomic<int> changes = 0;           // raise it after changing the controls
  std::atomic<std::int64_t> dropped = 0;  // pairs, by the queue
  std::atomic<std::int64_t> lost = 0;     // frames, by the source

 private:
  std::mutex mutex_;
  LiveState state_;
};

struct LiveJob {
  std::string source;
  live::RawFormat raw;
  live::CameraSettings device;
  SourceSettings preparation;  // of its first view
  PivSettings piv{.preset = Preset::kFast};
  StreamSettings stream{.when_full = WhenFull::kDropOldest};
  Compute compute;
  Units units;
  std::vector<LiveProbe> probes;
  std::string publish;       // - or udp://HOST:PORT
  std::string record;        // a file to record to from the start
  std::string folder = ".";  // for events, and for the recordings that the page starts
  std::optional<Trigger> trigger;
  int before = 50;  // fields that are kept around an event
  int after = 50;
  bool record_frames = false;
};

/// The options of probes, publishing and recording.
options::Table output_table(LiveJob& job);

/// Measures until the source ends or the observer cancels. It calls `opened` once the source is open.
void run(const LiveJob& job, SharedLiveState& state, Observer& observer, const std::function<void()>& opened);

}  // namespace eddyline::app
