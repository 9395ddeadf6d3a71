// Finds stripes, lines and bands in prepared frames, and takes them out. See kernels::FindStripes.
#pragma once

#include "core/methods/prepare/spectrum_sample.hpp"

namespace eddyline {

class Stripes {
 public:
  Stripes(Executor& executor, Size frame)
      : executor_(executor),
        sample_(executor, frame, kSquares),
        zeroed_(executor, frame, 2),
        removed_(executor, frame, 2) {}

  /// Adds a pair to the sample.
  void sample(const In& frames, kernels::EnsembleWeight share) const { sample_.take(frames, {}, share); }
  /// From the sample: see kernels::FindStripes for the two results.
  void find(const Out& found, const Out& taps) const {
    executor_.launch(kernels::FindStripes{found, taps, sample_.squares(), sample_.spectra(), sample_.cosines()});
  }
  void remove(const Out& frames, const In& taps) const {
    executor_.launch(kernels::ZeroExcluded{zeroed_, frames});
    executor_.launch(kernels::OrientedBlur{removed_, zeroed_, taps});
    executor_.launch(kernels::Combine{frames, frames, removed_, 1, -1});
  }
  /// Undoes the last removal.
  void restore(const Out& frames) const { executor_.launch(kernels::Combine{frames, frames, removed_}); }

 private:
  static constexpr int kSquares = 36;  // more find weaker stripes, and take longer

  Executor& executor_;
  SpectrumSample<kernels::FindStripes::kSide> sample_;
  Plane zeroed_;
  Plane removed_;
};

}  // namespace eddyline
