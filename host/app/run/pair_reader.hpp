// A run's pairs as the engine gets them: read, checked, less their backgrounds, with their masks.
#pragma once

#include <deque>
#include <future>
#include <mutex>

#include "app/run/cluster.hpp"
#include "app/run/masks.hpp"
#include "app/run/rectifier.hpp"
#include "app/run/repeats.hpp"

namespace eddyline::app {

struct Loaded {
  std::array<io::Image, 2> frames;
  cv::Mat raw;  // frame a as the camera gave it
  cv::Mat1b mask;
  int pair = 0;
  double stretch = 1;  // its interval over the usual one
  cv::Mat1b raw_mask{};
  std::shared_ptr<const Loaded> right{};  // of stereo
};

/// A pair whose frames can be read, but do not lie one interval apart. It is no failure of the run.
class LeftOut : public io::FileError {
 public:
  using FileError::FileError;
};
inline bool is_left_out(const io::FileError& error) { return dynamic_cast<const LeftOut*>(&error) != nullptr; }

/// The part of `items` that a rank takes: a block, so that it reads neighbouring frames.
std::vector<int> share_of(const std::vector<int>& items, const Cluster& cluster);

class PairReader {
 public:
  PairReader(const Job& job, const io::Sequence& sequence, Observer& observer);

  /// The first frame that can be read. It sets the size of all others.
  const io::Image& first() const { return first_; }
  int pairs() const { return static_cast<int>(sequence_.pairs.size()); }
  int number(int pair) const { return sequence_.pairs[pair].number; }
  bool has_moving_mask() const { return masks_->moving() || (right_ != nullptr && right_->masks_->moving()); }

  /// Takes the job's masks again, after they have changed.
  void renew_masks();

  /// Stereo's second camera, whose pairs come with this one's from now on.
  void add_right(PairReader& right) { right_ = &right; }
  /// When the job's optics are known. If the job asks for it, all frames and masks are dewarped from now on, `first`
  /// too.
  void use_cameras(const Rectification& on, const Compute& compute, const std::optional<Region>& roi);
  /// A frame of the camera in the pixels of the results.
  cv::Mat on_sheet(const cv::Mat& frame) { return rectifier_ ? rectifier_->frame(frame) : frame; }

  /// Reads the whole sequence if a background is its minimum or mean. Call it before `load`; a second call does
  /// nothing.
  void find_backgrounds(Cluster& cluster);
  /// Changes with the backgrounds' pixels, with the cameras, and with the right camera's frames.
  std::uint32_t checksum() const;

  /// Takes an index into the sequence's pairs. Throws io::FileError. Any thread may call it.
  Loaded load(int pair);
  /// Whether each frame is an image file of its own. Those are decoded side by side; for any others, threads take
  /// turns.
  bool loads_in_any_order() const { return separate_files_ && (right_ == nullptr || right_->separate_files_); }
  /// Keeps enough frames for so many threads that load neighbouring pairs.
  void expect_threads(int threads);

 private:
  io::Image find_first();
  io::Image decode(const io::Frame& wanted, int reader);
  io::Image frame(const io::Frame& wanted, int reader);
  std::array<io::Image, 2> read(int pair);
  void check_timing(const io::Pair& pair);

  const Job& job_;
  const io::Sequence& sequence_;
  Observer& observer_;
  std::array<io::FrameReader, 2> readers_;  // one for each exposure, so that neither has to go back in a video
  bool separate_files_;
  int threads_ = 1;
  PairReader* right_ = nullptr;
  std::optional<Rectifier> rectifier_;
  std::optional<io::Image> undewarped_;  // the first frame, if frames are dewarped here
  // Consecutive pairs share frames, and so does the search for repeats. The first thread that needs one reads it.
  std::deque<std::pair<io::Frame, std::shared_future<io::Image>>> recent_;
  std::mutex recent_turn_;
  Repeats repeats_;
  io::Image first_;
  std::unique_ptr<Masks> masks_;
  std::array<cv::Mat, 2> backgrounds_;
  bool estimated_ = false;
  std::mutex turn_;
};

}  // namespace eddyline::app
