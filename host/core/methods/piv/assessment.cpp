#include "core/methods/piv/assessment.hpp"

#include "core/compute/taps.hpp"

namespace eddyline {

using namespace kernels;

constexpr float kMedianNoise = 1;   // px: only false matches should fail the median test
constexpr int kMedianDistance = 2;  // cells: adjacent ones share most of their window
constexpr float kNearbySigma = 3;   // px: the least that holds a particle in most images

Assessment::Assessment(Executor& executor, Size frame, float smallest_window, const Out& scratch)
    : executor_(executor),
      smallest_window_(smallest_window),
      neighbourhood_(cell_taps(kLocalSigma)),
      coverage_(executor, cells_of(frame)),
      restrictions_(executor, cells_of(frame), Restriction::kChannels),
      sums_(executor, cells_of(frame), LocalMatch::kChannels),
      scratch_(scratch),
      terms_(scratch.slice(0, RegionTerms::kChannels)),
      candidates_(scratch.slice(RegionTerms::kChannels, 3)),
      wide_(scratch.slice(RegionTerms::kChannels + 3, RegionTerms::kChannels)),
      region_(executor, cells_of(frame), RegionTerms::kChannels),
      texture_(executor, reduced(frame, kCell), 2),
      filler_(executor, cells_of(frame)) {
  executor.launch(SetAll{terms_.slice(0), 1});
  executor.launch(Blur{coverage_, terms_, neighbourhood_});
}

void Assessment::flag(const Frames& frames, const CellModel& cells, const In& estimate, const Out& result, Reach reach,
                      float overfit) {
  const Chance chance = chance_in(frames, overfit);
  const In model = cells.model();
  executor_.stage("assess");
  executor_.launch(Blur{sums_.slice(LocalMatch::kTensor, 3), model.slice(Moment::kTensor, 3), neighbourhood_},
                   Blur{sums_.slice(LocalMatch::kWeight, 3), model.slice(Moment::kWeight, 3), neighbourhood_});
  executor_.launch(RegionTerms{terms_, candidates_, result, estimate, sums_, model.slice(Moment::kWeight),
                               frames.saturation(), coverage_, chance});
  executor_.launch(Blur{region_, terms_, cell_taps(std::sqrt(square(kRegionSigma) - square(kLocalSigma)))},
                   Blur{texture_, frames.texture(), neighbourhood_});
  const bool wide = reach == Reach::kWide;
  // No Gaussian filter reaches so far. The longest flat one leaves these sums as many samples as one of kWideSigma.
  if (wide) executor_.launch(Blur{wide_, region_, gaussian_taps(1000)});
  executor_.launch(MedianTest{result.slice(0, 3), candidates_, kMedianNoise, kMedianDistance});
  executor_.launch(DecideFlags{result, region_, wide ? wide_ : region_, restrictions_, frames.texture(), texture_,
                               coverage_, frames.mean_texture(), wide ? kWideSigma : kRegionSigma, wide,
                               smallest_window_, chance});
}

void Assessment::finish(const CellModel& cells, const In& blend, const ErrorWeights& errors, const Out& result) {
  executor_.stage("assess");
  const Out terms = scratch_.slice(0, ErrorSymptoms::kChannels);
  const Out symptoms = scratch_.slice(ErrorSymptoms::kChannels, ErrorSymptoms::kChannels);
  const Out nearby = region_.slice(0, 2);
  executor_.launch(ErrorSymptoms{terms, blend, cells.model(), cells.field(), result, errors.bends});
  executor_.launch(Blur{symptoms, terms, neighbourhood_},
                   Blur{nearby, cells.model().slice(Moment::kSignal, 2), cell_taps(kNearbySigma)});
  executor_.launch(
      Uncertainty{result, blend, sums_, symptoms, nearby, coverage_, restrictions_.slice(Restriction::kBias), errors});
  filler_.fill(result);
  if (result.channels > Result::kWindow) executor_.launch(ReportWindows{result, blend.slice(Blended::kShape, 3)});
}

}  // namespace eddyline
