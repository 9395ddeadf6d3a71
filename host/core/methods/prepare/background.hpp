// What the pairs of a recording have in common: its hot pixels, its stripes and its static background. All are learnt
// from the frames alone, never from a field that may be false.
#pragma once

#include "core/methods/piv/frames.hpp"
#include "core/methods/prepare/stripes.hpp"

namespace eddyline {

class Background {
 public:
  static constexpr int kLeastPairs = 5;  // the mean of fewer keeps too much of each particle
  static constexpr int kMostPairs = 25;  // more take longer, and the mean's noise is already a fifth of a frame's

  /// Without `stripes`, it looks for none.
  Background(Executor& executor, Size frame, const Stripes* stripes = nullptr);

  /// Prepares a sample of the pairs in `frames`. With no pairs, or if it throws, nothing is known afterwards.
  void learn(Frames& frames, int pairs, const Frames::Loader& load);
  /// The other may belong to another executor.
  void copy_from(const Background& other);

  /// The mean of the prepared frames a, and that of the frames b, without their hot pixels and stripes.
  In mean() const { return mean_; }
  /// 1 at each tile in which particles move over a static background.
  In tiles() const { return tiles_; }
  /// See kernels::HotPixel.
  In hot_pixels() const { return hot_pixels_; }
  /// See kernels::FindStripes.
  In stripe_taps() const { return stripe_taps_; }
  /// These are 1 x 1, and hold 1 if the recording was learnt, if it was not, if there are stripes, and if any tile is
  /// marked.
  In is_learnt() const { return state_.slice(kLearnt); }
  In is_unknown() const { return state_.slice(kUnknown); }
  In has_stripes() const { return state_.slice(kHasStripes); }
  In has_tiles() const { return state_.slice(kHasTiles); }

 private:
  enum State { kLearnt, kUnknown, kHasStripes, kHasTiles, kHotVote, kChannels };

  bool holds(State state) const { return download(executor_, state_, state)[0] > 0; }
  void forget();
  void find_hot_pixels();

  Executor& executor_;
  const Stripes* stripes_;
  Plane state_;
  Plane mean_;
  Plane tiles_;
  Plane hot_pixels_;
  Plane stripe_taps_;
  bool has_mean_ = false;
};

}  // namespace eddyline
