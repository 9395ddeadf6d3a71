// What the measurement and the page tell each other. Neither ever waits for the other for longer than a copy.
#pragma once

#include <memory>
#include <mutex>
#include <opencv2/core.hpp>
#include <string>
#include <vector>

#include "eddyline/stream.hpp"

namespace eddyline::live {

/// What the page may ask for.
struct Wishes {
  bool paused = false;
  bool recording = false;
  Preset preset = Preset::kFast;
  std::vector<std::vector<cv::Point2d>> polygons;
};

struct Snapshot {
  std::int64_t serial = 0;
  Field field;
  cv::Mat frame;
};

struct Board {
  Wishes wishes;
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

class SharedBoard {
 public:
  template <class Use>
  auto with(const Use& use) {
    const std::lock_guard lock(mutex_);
    return use(board_);
  }
  Board copy() {
    return with([](const Board& board) { return board; });
  }

 private:
  std::mutex mutex_;
  Board board_;
};

}  // namespace eddyline::live
