// Classic multi-pass correlation: each pass deforms both frames symmetrically by the last pass's field. It
// differs from the textbook in four ways: the frames are normalised first; a window that is not a power of two is
// padded with zeros; the median test allows for more noise; and a vector of the last pass is rejected if fewer than 60%
// of the windows around it have passed, because a peak among failures is probably noise.
#include <algorithm>
#include <cmath>

#include "core/methods/piv/cell_model.hpp"
#include "core/methods/piv/correlation_pass.hpp"
#include "core/methods/piv/method.hpp"
#include "kernels/piv/catalogue.hpp"

namespace eddyline {
namespace {

using namespace kernels;

// Sharper peaks and evenly bright particles both bring a window's result closer to the displacement at its centre.
constexpr FrameNeeds kNeeds{.levels = 1, .sharpening = 0.35F, .contrast_sigma = 6};
constexpr float kLeastPeakRatio = 1.2F;  // lower keeps more vectors in sparse images, and more outliers
// The median test's allowance in px. The customary 0.1 rejects the crests of well-measured waves; false peaks lie
// further off than this.
constexpr float kMedianNoise = 0.9F;

WindowGrid windows_inside(Size frame, int window, double overlap) {
  const int step = std::max(1, static_cast<int>(std::lround(window * (1 - overlap))));
  const auto count = [&](int length) { return std::max(length - window, 0) / step + 1; };
  return centred_windows(frame, {count(frame.width), count(frame.height)}, window, window, step);
}

class FftMethod final : public Method {
 public:
  FftMethod(Executor& executor, Size frame, const FftSettings& settings)
      : executor_(executor),
        cell_field_(executor, cells_of(frame), 2),
        half_field_(executor, reduced(cell_field_.size(), 2), 2),
        warped_(make_frames(executor, frame)) {
    std::vector<WindowGrid> grids;
    grids.reserve(settings.windows.size());
    for (const int window : settings.windows) grids.push_back(windows_inside(frame, window, settings.overlap));
    buffer_ = Plane(executor, plane_buffer_size(grids));
    for (const WindowGrid& windows : grids) {
      CorrelationPass correlation(executor, windows, 1, buffer_);
      const Size size = correlation.size();
      passes_.push_back({std::move(correlation), Plane(executor, size, 2), Plane(executor, size, 2),
                         Plane(executor, size, Result::kPeakRatio + 1)});
    }
    energy_ = Plane(executor, passes_.back().result.size(), WindowEnergy::kChannels);
    tested_ = Plane(executor, energy_.size(), 4);
  }

  FrameNeeds needs() override { return kNeeds; }
  Grid grid() const override { return passes_.back().correlation.grid(); }
  Out result() const override { return passes_.back().result; }

  void run(Frames& frames) override {
    const Pass* previous = nullptr;
    for (Pass& pass : passes_) {
      run_pass(frames, pass, previous);
      previous = &pass;
    }
    executor_.launch(ClearTrustedFlags{passes_.back().result});
  }

 private:
  struct Pass {
    CorrelationPass correlation;
    Plane no_offsets;
    Plane predictor;
    Plane result;
  };

  void run_pass(Frames& frames, Pass& pass, const Pass* previous) {
    CorrelationPass& correlation = pass.correlation;
    const WindowGrid& windows = correlation.windows();
    const bool last = &pass == &passes_.back();
    if (previous != nullptr) {
      const Grid& from = previous->correlation.grid();
      executor_.launch(resampling<true>(pass.predictor, correlation.grid(), previous->result, from));
      executor_.launch(
          resampling<true>(half_field_, block_grid(half_field_.size(), 2 * kCell), previous->result, from));
      executor_.launch(Enlarge{cell_field_, half_field_});
    }
    frames.each_pair([&](EnsembleWeight share) {
      executor_.stage("warp");
      if (previous != nullptr) executor_.launch(WarpFrames{warped_, frames.level(0), cell_field_});
      const FramesIn pair = previous != nullptr ? warped_ : frames.level(0);
      executor_.stage("correlate");
      correlation.correlate(pair, pass.no_offsets, share);
      if (last) executor_.launch(WindowEnergy{energy_, pair, windows, share});
    });
    executor_.stage("peaks");
    correlation.find_peaks(pass.no_offsets, windows.window / 2 - 1, kLeastPeakRatio);
    executor_.launch(AddPredictor{correlation.peaks().slice(0, 2), pass.predictor});
    if (!last) return correlation.validate(pass.result, kMedianNoise);
    const Out textured = tested_.slice(3);
    executor_.launch(FlagWindows{correlation.peaks(), pass.result, textured, energy_, frames.saturation(), windows,
                                 static_cast<float>(frames.pairs())});
    executor_.launch(MedianTest{tested_.slice(0, 3), correlation.peaks(), kMedianNoise});
    executor_.launch(KeepSupported{pass.result, tested_, textured, std::max(windows.window / (2 * windows.step), 1)});
    correlation.fill(pass.result);
  }

  Executor& executor_;
  Plane cell_field_;
  Plane half_field_;  // the field on the way to the cells, because enlarging is cheaper than resampling
  FramePlane warped_;
  Plane energy_;
  Plane tested_;  // the last pass's trusted field after the median test, and where it has texture
  Plane buffer_;
  std::vector<Pass> passes_;
};

}  // namespace

std::unique_ptr<Method> make_fft_method(Executor& executor, Size frame, const PivSettings& settings) {
  return std::make_unique<FftMethod>(executor, frame, settings.fft);
}

}  // namespace eddyline
