#include "core/methods/piv/assessment.hpp"

#include "core/compute/taps.hpp"

namespace eddyline {

using namespace kernels;

constexpr float kMedianNoise = 1;   // px: only false matches should fail the median test
constexpr int kMedianDistance = 2;  // cells: adjacent ones share most of their window
constexpr float kNearbySigma = 3;   // px: the least that holds a particle in most images

void sum_match(Executor& executor, const Out& sums, const In& model, const Taps& taps) {
  executor.launch(Blur{sums.slice(LocalMatch::kTensor, 3), model.slice(Moment::kTensor, 3), taps},
                  Blur{sums.slice(LocalMatch::kWeight, 3), model.slice(Moment::kWeight, 3), taps});
}

Plane coverage_of(Executor& executor, Size cells, const Taps& taps) {
  const Plane ones(executor, cells);
  Plane coverage(executor, cells);
  executor.launch(SetAll{ones, 1});
  executor.launch(Blur{coverage, ones, taps});
  return coverage;
}

Assessment::Assessment(Executor& executor, Size frame, float smallest_window, const Out& scratch)
    : executor_(executor),
      smallest_window_(smallest_window),
      neighbourhood_(cell_taps(kLocalSigma)),
      coverage_(coverage_of(executor, cells_of(frame), neighbourhood_)),
      restrictions_(executor, cells_of(frame), Restriction::kChannels),
      sums_(executor, cells_of(frame), LocalMatch::kChannels),
      terms_(scratch.slice(0, MarkSymptoms::kChannels)),
      candidates_(scratch.slice(MarkSymptoms::kChannels, 3)),
      wide_(scratch.slice(MarkSymptoms::kChannels + 3, RegionTerms::kChannels)),
      region_(executor, cells_of(frame), RegionTerms::kChannels),
      texture_(executor, reduced(frame, kCell)),
      frame_texture_(executor, {1, 1}),
      filler_(executor, cells_of(frame)) {
  clear_restrictions();
}

void Assessment::clear_restrictions() {
  executor_.launch(SetAll{restrictions_.slice(Restriction::kSmallestWindow), smallest_window_});
  executor_.launch(SetAll{restrictions_.slice(Restriction::kVeto, 2), 0});
}

void Assessment::sum_regions(const Frames& frames, const CellModel& cells, const In& estimate, const Out& result,
                             Chance chance) {
  executor_.stage("assess");
  sum_match(executor_, sums_, cells.model(), neighbourhood_);
  executor_.launch(RegionTerms{terms_.slice(0, RegionTerms::kChannels), candidates_, result, estimate, sums_,
                               cells.model().slice(Moment::kWeight), frames.saturation(), coverage_, chance});
  executor_.launch(Blur{region_, terms_, cell_taps(std::sqrt(square(kRegionSigma) - square(kLocalSigma)))},
                   Blur{texture_, frames.texture(), neighbourhood_});
}

void Assessment::restrict_windows(const Frames& frames, const CellModel& cells, float largest, const Out& scratch) {
  sum_regions(frames, cells, cells.field(), scratch, chance_in(frames));
  executor_.launch(RestrictWindows{restrictions_, cells.model().slice(Moment::kTensor, 3), region_, smallest_window_,
                                   largest, chance_in(frames)});
}

void Assessment::flag(const Frames& frames, const CellModel& cells, const In& estimate, const Out& result, Reach reach,
                      float overfit) {
  const Chance chance = chance_in(frames, overfit);
  sum_regions(frames, cells, estimate, result, chance);
  const bool wide = reach == Reach::kWide;
  if (wide) {  // in two halves, for one filter does not reach so far
    const Taps half = cell_taps(std::sqrt((square(kWideSigma) - square(kRegionSigma)) / 2));
    executor_.launch(Blur{terms_.slice(0, RegionTerms::kChannels), region_, half});
    executor_.launch(Blur{wide_, terms_, half});
  }
  executor_.launch(MedianTest{result.slice(0, 3), candidates_, kMedianNoise, kMedianDistance});
  executor_.launch(Mean{frame_texture_, frames.texture()});
  executor_.launch(DecideFlags{result, terms_.slice(0, DecideFlags::kChannels), region_, wide ? wide_ : region_,
                               restrictions_, frames.texture(), texture_, coverage_, frame_texture_,
                               cells.model().slice(Moment::kWeight), wide ? kWideSigma : kRegionSigma, chance});
}

In Assessment::symptoms(const Frames& frames, const CellModel& cells, const In& result) {
  executor_.launch(MarkSymptoms{terms_, result, cells.model().slice(Moment::kMismatch), frames.gain(), frames.peaks(),
                                frames.statistics(), frames.deviation()});
  return terms_;
}

void Assessment::finish(const CellModel& cells, const In& blend, const ErrorWeights& errors, const Out& result) {
  executor_.stage("assess");
  const Out symptoms = region_.slice(0, 3);
  const Out nearby = wide_.slice(0, 2);
  filler_.fill(result);
  executor_.launch(BiasSymptoms{terms_.slice(0, 3), blend, cells.field(), result, errors});
  executor_.launch(Blur{symptoms, terms_.slice(0, 3), neighbourhood_},
                   Blur{nearby, cells.model().slice(Moment::kSignal, 2), cell_taps(kNearbySigma)},
                   Blur{candidates_, cells.model().slice(Moment::kTensor, 3), cell_taps(kNearbySigma)});
  executor_.launch(Uncertainty{result, blend, sums_, symptoms, nearby, candidates_, coverage_,
                               restrictions_.slice(Restriction::kBias), errors});
  if (result.channels > Result::kWindow) executor_.launch(ReportWindows{result, blend.slice(Blended::kShape, 3)});
}

}  // namespace eddyline
