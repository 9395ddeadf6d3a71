// The spectra of a few squares of the frames.
#pragma once

#include <cmath>

#include "core/compute/plane.hpp"
#include "kernels/piv/catalogue.hpp"

namespace eddyline {

template <int Side>
class SpectrumSample {
 public:
  /// It takes about `count` squares, but no more than cover a quarter of the frame.
  SpectrumSample(Executor& executor, Size frame, int count) : executor_(executor) {
    const double spacing = std::max(std::sqrt(1.0 * frame.width * frame.height / count), 2.0 * Side);
    const auto along = [&](int length) { return std::max(static_cast<int>(std::lround(length / spacing)), 1); };
    squares_ = Plane(executor, {along(frame.width), along(frame.height)}, kernels::Square::kChannels);
    spectra_ = Plane(executor, {Side * Side, squares_.width * squares_.height}, kernels::Square::kSpectra);
    for (int k = 0; k < Side; ++k) cosines_[k] = std::cos(2 * kernels::kPi * static_cast<float>(k) / Side);
  }

  /// See kernels::SampleSpectra.
  void take(const FramesIn& frames, const In& field, kernels::EnsembleWeight share) const {
    executor_.launch(kernels::SampleSpectra<Side>{squares_, spectra_, frames, field, share, cosines_});
  }

  In squares() const { return squares_; }
  In spectra() const { return spectra_; }
  const std::array<float, Side>& cosines() const { return cosines_; }

 private:
  Executor& executor_;
  Plane squares_;
  Plane spectra_;
  std::array<float, Side> cosines_{};
};

}  // namespace eddyline
