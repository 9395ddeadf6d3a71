// The frames of the passes at full resolution, filtered by what a first field shows about their noise. See
// kernels::DesignPrefilter.
#pragma once

#include "core/compute/arena.hpp"
#include "core/methods/piv/frames.hpp"
#include "core/methods/prepare/spectrum_sample.hpp"

namespace eddyline {

class CoherenceFilter {
 public:
  CoherenceFilter(Executor& executor, Arena& arena, Lifetime life, Size frame)
      : executor_(executor),
        sample_(executor, frame, kSquares),
        knee_(executor, {1, 1}),
        taps_(executor, {kernels::Prefilter::kTaps, 1}, 2),
        filtered_(arena.frames(life, frame)) {}

  /// `field` has a vector for each cell.
  void learn(Frames& frames, const In& field) const {
    frames.each_pair([&](kernels::EnsembleWeight share) {
      executor_.stage("prefilter");
      sample_.take(frames.level(0), field, share);
    });
    executor_.launch(kernels::DesignPrefilter{knee_, taps_, sample_.squares(), sample_.spectra(), sample_.cosines()});
    if (!frames.is_ensemble()) apply(frames);
  }

  /// After `learn`: the pair that the frames show.
  FramesIn filtered(const Frames& frames) const {
    if (frames.is_ensemble()) apply(frames);
    return filtered_;
  }

 private:
  static constexpr int kSquares = 48;  // more give a steadier filter, and take longer

  void apply(const Frames& frames) const {
    executor_.stage("prefilter");
    executor_.launch_each(2, [&](int frame) {
      return kernels::ApplyPrefilter{filtered_.slice(frame), frames.level(0).slice(frame), knee_, taps_.slice(frame)};
    });
  }

  Executor& executor_;
  SpectrumSample<kernels::DesignPrefilter::kSide> sample_;
  Plane knee_;
  Plane taps_;
  FramesOut filtered_;
};

}  // namespace eddyline
