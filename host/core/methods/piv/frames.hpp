// The frames as the methods see them: normalised, with excluded pixels marked, at several resolutions.
#pragma once

#include <functional>
#include <optional>
#include <vector>

#include "core/methods/particles/finder.hpp"

namespace eddyline {

/// What a method needs its frames to be.
struct FrameNeeds {
  int levels = 1;             // of the pyramid, each half the size of the last
  float sharpening = 0;       // see kernels::Normalise
  float contrast_sigma = 12;  // px: smaller evens out the light more, and amplifies noise between particles
  bool particles = false;     // of single pairs
};

/// A change to the prepared frames at full resolution, such as the removal of their static layer.
class FrameEdit {
 public:
  virtual ~FrameEdit() = default;
  virtual void apply(const In& original, const Out& edited) = 0;
};

/// One pair, or the pairs of an ensemble in turn. Every level has frame a in channel 0 and frame b in channel 1.
class Frames {
 public:
  Frames(Executor& executor, Size size, FrameNeeds needs);

  /// An empty function removes the mask.
  void set_mask(const std::function<bool(int x, int y)>& masked);

  bool has_mask() const { return mask_.data != nullptr; }

  /// Gives pair i, in memory that the executor can reach.
  using Loader = std::function<std::array<ImageView, 2>(int index)>;
  /// Ends an ensemble, and puts each frame back in its own place. That launches nothing.
  void reset();
  void set_pair(const ImageView& a, const ImageView& b);
  /// Frame b becomes frame a, and the other way round. That launches nothing.
  void swap() { swapped_ = !swapped_; }
  /// Replaces frame b.
  void set_second(const ImageView& b);
  /// `load` must last while methods run on the ensemble.
  void set_ensemble(int pairs, const Loader& load);

  /// Calls `gather(share)` for each pair while level() shows it. This is all that a method does to serve ensembles.
  template <class Gather>
  void each_pair(const Gather& gather) {
    for (int index = 0; index < pairs_; ++index) {
      const kernels::EnsembleWeight share{kernels::indicator(index > 0), 1.0F / static_cast<float>(pairs_)};
      if (load_ != nullptr) {
        const auto [a, b] = (*load_)(index);
        prepare(a, b, share);
        if (edit_ != nullptr) {
          executor_.launch(kernels::Copy{originals_, level(0)});
          apply_edit();
        }
      }
      gather(share);
    }
  }

  /// Between these two, `edit` may be called. `spare` has room for both frames; the second puts them back as they were.
  void begin_edits(const Out& spare);
  void end_edits();
  /// From now on, level() shows the frames as `change` makes them of the originals, and normalised again.
  void edit(FrameEdit& change);

  /// The brightest raw pixel of each cell, in a channel for each frame.
  In peaks() const { return peaks_.slice(0, 2); }
  /// Of frame b: its kernels::CellStatistics, the factor that gave each cell unit contrast, and its typical deviation
  /// as a 1 x 1 plane.
  In statistics() const { return statistics_[1].cells; }
  In gain() const { return statistics_[1].mean_and_gain.slice(1); }
  In deviation() const { return statistics_[1].whole.slice(kernels::LocalMean::kDeviation); }
  /// Whether the particles of the frames are known, and their lists.
  bool has_particles() const { return finder_ && pairs_ == 1; }
  In particles(int frame) const { return finder_ ? finder_->lists(place(frame)) : In(); }

  float sharpening() const { return needs_.sharpening; }
  int pairs() const { return pairs_; }
  Out level(int index) const {
    Out pair = levels_[index];
    if (swapped_) pair = {pair.row(0, 1), pair.width, pair.height, 2, pair.stride, -pair.channel_stride};
    return pair;
  }
  /// Whether the two frames have changed places in memory, which a recorded routine must know.
  bool swapped() const { return swapped_; }
  /// Per cell, the share of the frames that have any contrast there.
  In texture() const { return content_.slice(kernels::DropSaturated::kTextured); }
  /// Per cell, the share of the frames that are saturated there.
  In saturation() const { return content_.slice(kernels::DropSaturated::kSaturated); }

 private:
  /// A frame's planes on the way to its normalised pixels.
  struct Statistics {
    Statistics(Executor& executor, Size size);

    Plane cells;
    Plane kept;
    Plane spread;
    Plane mean_and_gain;
    Plane whole;  // means over the frame
  };

  void prepare(const ImageView& a, const ImageView& b, kernels::EnsembleWeight share);
  /// Both frames in batches, or with `first` at 1 only frame b. Frames that were edited keep their peaks and content.
  void normalise(int first, const std::array<kernels::Pixels, 2>& raw, kernels::EnsembleWeight share, bool edited);
  void halve(int first);
  /// Where a frame lies in memory.
  int place(int frame) const { return swapped_ ? 1 - frame : frame; }
  void apply_edit();

  Executor& executor_;
  FrameNeeds needs_;
  BytePlane mask_;  // empty without one
  std::vector<Plane> levels_;
  std::array<Statistics, 2> statistics_;
  std::array<Plane, 2> own_content_;  // each frame's half of content_
  Plane content_;
  Plane peaks_;  // of each raw frame, and of each edited one
  std::optional<ParticleFinder> finder_;
  Out originals_;
  FrameEdit* edit_ = nullptr;
  bool swapped_ = false;
  int pairs_ = 1;
  const Loader* load_ = nullptr;
};

/// The size of a pyramid's level.
inline Size level_size(Size frame, int level) { return {frame.width >> level, frame.height >> level}; }

}  // namespace eddyline
