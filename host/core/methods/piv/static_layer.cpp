#include "core/methods/piv/static_layer.hpp"

#include "core/compute/taps.hpp"
#include "kernels/piv/catalogue.hpp"

namespace eddyline {

using namespace kernels;

constexpr float kLayerSigma =
    16;  // px: of the sums that choose between the layers; smaller follows a static patch closer, on less evidence
constexpr float kRestSigma = 24;  // px: of the mean vector that tells rest from motion in a weak signal
constexpr float kVoteSigma = 16;  // px: of the votes

StaticLayer::StaticLayer(Executor& executor, Size frame, Refinement& refinement, const Out& shares)
    : executor_(executor),
      refinement_(refinement),
      originals_(executor, frame, 2),
      shares_(shares),
      brightness_(executor, {1, 1}),
      one_layer_(executor, cells_of(frame), OneLayer::kChannels),
      one_layer_field_(executor, cells_of(frame), 2),
      common_(executor, cells_of(frame)),
      any_common_(executor, {1, 1}),
      moving_(executor, {1, 1}, MarkMoving::kChannels),
      weight_(executor, cells_of(frame)),
      clipped_(executor, cells_of(frame)),
      votes_(refinement.scratch(0, VoteOnLayers::kChannels)),
      blurred_(refinement.scratch(VoteOnLayers::kChannels, VoteOnLayers::kChannels)),
      filler_(executor, cells_of(frame)) {}

void StaticLayer::begin(Frames& frames) {
  executor_.stage("static layer");
  frames_ = &frames;
  const Out marks = originals_.slice(0);
  executor_.launch(MarkHotPixels{marks, {frames.level(0), frames.sharpening()}});
  executor_.launch(Mean{shares_.slice(0), marks});
  frames.begin_edits(originals_);
}

void StaticLayer::repair(Frames& frames) {
  executor_.stage("static layer");
  subtracts_ = false;
  frames.edit(*this);
}

void StaticLayer::apply(const In& original, const Out& edited) {
  executor_.launch(Copy{edited, original});
  executor_.run_if(hot_share(), [&] { executor_.launch(RepairHotPixels{edited, {original, frames_->sharpening()}}); });
  if (!subtracts_) return;
  executor_.launch(MovingBrightness{clipped_, edited});
  executor_.launch(Mean{brightness_, clipped_});
  executor_.launch(MarkClipped{clipped_, frames_->peaks()});
  executor_.launch(SubtractStatic{edited, weight_, clipped_, brightness_});
}

void StaticLayer::sum_one_layer(int channel, const In& sums) {
  executor_.launch(Blur{one_layer_.slice(channel, sums.channels), sums, cell_taps(kLayerSigma)});
}

void StaticLayer::judge_one_layer(Frames& frames) {
  constexpr float kSlopeGain = 0.5F;  // no step is taken from these models
  executor_.stage("static layer");
  CellModel& fine = refinement_.fine();
  CellModel& coarse = refinement_.coarse();
  executor_.launch(Copy{one_layer_field_, refinement_.estimate()});
  const In mismatch = fine.model().slice(Moment::kMismatch);
  executor_.launch(Blur{one_layer_.slice(OneLayer::kMatchedMismatch), mismatch, cell_taps(kLocalSigma)});
  for (CellModel* cells : {&fine, &coarse}) {
    executor_.launch(SetAll{cells->field(), 0});
    cells->measure(frames, kSlopeGain);
  }
  executor_.stage("static layer");
  executor_.launch(Blur{one_layer_.slice(OneLayer::kUnmovedMismatch), mismatch, cell_taps(kLocalSigma)});
  sum_one_layer(OneLayer::kUnmoved, fine.model().slice(Moment::kSignal, 2));
  executor_.launch(Enlarge{votes_.slice(0, 2), coarse.model().slice(Moment::kSignal, 2)});
  sum_one_layer(OneLayer::kUnmovedCoarse, votes_.slice(0, 2));
  executor_.launch(Enlarge{votes_.slice(0, 3), coarse.model().slice(Moment::kTensor, 3)});
  sum_one_layer(OneLayer::kCoarseTensor, votes_.slice(0, 3));
}

void StaticLayer::measure_moving_layer(Frames& frames) {
  executor_.launch(SetAll{weight_, 1});
  subtracts_ = true;
  frames.edit(*this);
  const Out coarse = refinement_.coarse().field();
  refinement_.search().run(frames, coarse, Search::Windows::kGrowing);
  refinement_.search().correct(frames, coarse);
  executor_.launch(Enlarge{refinement_.fine().field(), coarse, 2});
  refinement_.refine_carefully(frames);
}

void StaticLayer::separate(Frames& frames, const In& suspected) {
  judge_one_layer(frames);
  executor_.launch(Copy{refinement_.fine().field(), one_layer_field_});
  executor_.launch(MarkCommon{common_, one_layer_, suspected});
  executor_.launch(Mean{any_common_, common_});
  executor_.launch(SetAll{weight_, 0});
  executor_.run_if(any_common_, [&] {
    measure_moving_layer(frames);
    weigh_layers(frames);
  });
}

void StaticLayer::weigh_layers(Frames& frames) {
  constexpr float kAroundSigma = 24;  // px: how far past where it shows a static layer is taken to go on
  constexpr float kCoverSigma = 3;    // px: closes the gaps between the strokes of a text
  executor_.stage("static layer");
  Assessment& assessment = refinement_.assessment();
  executor_.launch(VoteOnLayers{votes_, common_, one_layer_, assessment.region(), refinement_.result(), clipped_});
  executor_.launch(Blur{blurred_, votes_, cell_taps(kVoteSigma)});
  executor_.launch(CountVotes{votes_, blurred_});
  filler_.fill(votes_);
  executor_.launch(Copy{weight_, votes_.slice(0)});
  executor_.launch(Mean{shares_.slice(1), weight_});
  const Out field = refinement_.fine().field();
  executor_.launch(Copy{field, one_layer_field_});
  executor_.launch(Mix{field, refinement_.estimate(), weight_});
  frames.edit(*this);

  assessment.clear_restrictions();
  executor_.launch(Blur{common_, clipped_, cell_taps(kCoverSigma)});
  executor_.launch(Blur{votes_.slice(0), weight_, cell_taps(kAroundSigma)});
  executor_.launch(RestrictStatic{assessment.restrictions(), weight_, votes_.slice(0), blurred_, common_});
}

void StaticLayer::veto_doubtful_rest() {
  executor_.stage("static layer");
  Assessment& assessment = refinement_.assessment();
  executor_.launch(Blur{one_layer_field_, refinement_.estimate(), cell_taps(kRestSigma)});
  executor_.launch(MarkMoving{votes_, one_layer_, assessment.region(), refinement_.result()});
  executor_.launch(Mean{moving_, votes_.slice(0, MarkMoving::kChannels)});
  executor_.launch(VetoDoubtfulRest{assessment.restrictions().slice(Restriction::kVeto), one_layer_,
                                    assessment.region(), one_layer_field_, weight_, moving_, chance_in(*frames_)});
}

}  // namespace eddyline
