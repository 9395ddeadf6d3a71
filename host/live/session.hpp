// A live measurement: from the source through a stream to the board and the recording.
#pragma once

#include <deque>

#include "io/netcdf_recorder.hpp"
#include "io/settings.hpp"
#include "live/board.hpp"
#include "live/source.hpp"

namespace eddyline::live {

struct Setup {
  PivSettings piv{.preset = Preset::kFast};
  StreamSettings stream{.when_full = WhenFull::kDropOldest};
  Compute compute;
  io::Units units;
  std::string mask;
  std::string record;        // a file to record to from the start
  std::string folder = ".";  // for the recordings that the page starts
  io::Provenance settings;
};

class Session {
 public:
  Session(Setup setup, SharedBoard& board);

  /// Until the source ends or a signal comes. The recording is closed whole, also if it throws.
  void run(Source& source);

 private:
  void take(const Shot& shot);
  void obey(const Wishes& wishes);
  void start_stream(Preset preset);
  void apply_mask();
  void start_recording();
  void stop_recording();
  void deliver(const TimedField& result);
  void record(const TimedField& result, std::int64_t number);
  void recording_failed(const io::FileError& error);

  Setup setup_;
  SharedBoard& board_;
  Stopwatch clock_;
  cv::Mat1b fixed_mask_;
  Wishes applied_;
  std::int64_t expected_ = 0;  // the number of the source's next frame
  bool has_first_ = false;     // of a pair
  std::int64_t earlier_drops_ = 0;
  std::deque<double> deliveries_;  // the last few, for the rate

  std::mutex mutex_;                                 // guards the next three, which the stream's thread uses
  std::deque<std::pair<std::int64_t, Shot>> shots_;  // by their number in the stream
  std::unique_ptr<io::NetcdfRecorder> recorder_;
  bool recording_failed_ = false;

  std::optional<PivStream> stream_;  // last, so that its thread ends first
};

}  // namespace eddyline::live
