#include "piv/assessment.hpp"

#include "executor/taps.hpp"

namespace eddyline {

using namespace kernels;

constexpr float kMedianNoise = 1;         // px: only false matches should fail the median test
constexpr int kMedianDistance = 2;        // cells: adjacent ones share most of their window
constexpr float kRegionSigma = 16;        // px: enough pixels to tell a weak correlation from chance
constexpr float kNeighbourhoodSigma = 8;  // px: of the correlation coefficient, and most else here
constexpr float kNearbySigma = 3;         // px: the least that holds a particle in most images

Assessment::Assessment(Executor& executor, Size frame, const ErrorWeights& errors, float overfit)
    : executor_(executor),
      errors_(errors),
      overfit_(overfit),
      neighbourhood_(cell_taps(kNeighbourhoodSigma)),
      coverage_(executor, cells_of(frame)),
      tensor_(executor, cells_of(frame), 3),
      local_(executor, cells_of(frame), Local::kChannels),
      judged_(executor, cells_of(frame), 3),
      terms_(executor, cells_of(frame), 3),
      blurred_(executor, cells_of(frame), 3),
      texture_(executor, reduced(frame, kCell)),
      frame_texture_(executor, {1, 1}),
      filler_(executor, cells_of(frame)) {
  executor.launch(SetAll{terms_, 1});
  executor.launch(Blur{coverage_, terms_.slice(0), neighbourhood_});
}

void Assessment::run(const Frames& frames, const CellModel& cells, const In& estimate, const In& blend,
                     const Out& result) {
  executor_.stage("assess");
  flag(frames, cells, estimate, result);
  executor_.launch(BiasSymptoms{terms_, blend, cells.field(), result, errors_});
  executor_.launch(Blur{blurred_, terms_, neighbourhood_});
  executor_.launch(Blur{terms_.slice(0, 2), cells.model().slice(Moment::kSignal, 2), cell_taps(kNearbySigma)});
  executor_.launch(Uncertainty{result, blend, tensor_, blurred_, terms_, coverage_, errors_});
  if (result.channels > Result::kWindow) executor_.launch(ReportWindows{result, blend.slice(Blended::kShape, 3)});
}

void Assessment::flag(const Frames& frames, const CellModel& cells, const In& estimate, const Out& result) {
  executor_.launch(Blur{tensor_, cells.model().slice(Moment::kTensor, 3), neighbourhood_});
  executor_.launch(Blur{local_, cells.model().slice(Moment::kWeight, Local::kChannels), neighbourhood_});
  executor_.launch(Judge{judged_, result, terms_, estimate, local_, tensor_, frames.saturation(), coverage_,
                         overfit_ / std::sqrt(static_cast<float>(frames.pairs())), frames.sharpening()});
  executor_.launch(MedianTest{result.slice(0, 3), judged_, kMedianNoise, kMedianDistance});
  executor_.launch(Blur{blurred_.slice(0, 2), terms_.slice(0, 2), cell_taps(kRegionSigma)});
  executor_.launch(Blur{texture_, frames.texture(), neighbourhood_});
  executor_.launch(Mean{frame_texture_, frames.texture()});
  executor_.launch(SettleFlags{result, blurred_, texture_, coverage_, frame_texture_});
  filler_.fill(result);
}

}  // namespace eddyline
