// A live measurement: from the source through a stream to the state and the recording.
#pragma once

#include <deque>

#include "app/live.hpp"
#include "app/prepare/rectifier.hpp"
#include "io/frames/live/source.hpp"
#include "io/results/netcdf_recorder.hpp"
#include "io/results/settings.hpp"

namespace eddyline::app {

struct Snapshot {
  std::int64_t serial = 0;
  Field field;
  cv::Mat frame;
  Units units;
};

class Session {
 public:
  Session(LiveJob job, SharedLiveState& state, Observer& observer);

  /// Until the source ends or the observer cancels. The recording is closed whole, also if it throws.
  void run(live::Source& source);

 private:
  void begin(const cv::Mat& first);
  void take(const live::LiveFrame& frame);
  void obey(const Controls& controls);
  void start_stream(Preset preset);
  void apply_mask();
  void start_recording();
  void stop_recording();
  void deliver(const TimedField& result);
  void record(const TimedField& result, std::int64_t number);
  void recording_failed(const io::FileError& error);

  LiveJob job_;
  Observer& observer_;
  io::Provenance settings_;
  SharedLiveState& state_;
  live::Stopwatch clock_;
  std::optional<Rectifier> rectifier_;
  cv::Mat1b fixed_mask_;
  Controls applied_;
  std::int64_t expected_ = 0;  // the number of the source's next frame
  bool has_first_ = false;     // of a pair
  std::int64_t earlier_drops_ = 0;
  std::deque<double> deliveries_;  // the last few, for the rate

  std::mutex mutex_;  // guards the next three, which the stream's thread uses
  std::deque<std::pair<std::int64_t, live::LiveFrame>> frames_;  // by their number in the stream
  std::unique_ptr<io::NetcdfRecorder> recorder_;
  bool recording_failed_ = false;

  std::optional<PivStream> stream_;  // last, so that its thread ends first
};

}  // namespace eddyline::app
