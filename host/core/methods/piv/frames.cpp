#include "core/methods/piv/frames.hpp"

#include "core/compute/frame_input.hpp"
#include "core/compute/taps.hpp"

namespace eddyline {

using namespace kernels;

Frames::Frames(Executor& executor, Size size, FrameNeeds needs)
    : executor_(executor),
      needs_(needs),
      cells_(executor, reduced(size, kCell), CellStatistics::kChannels),
      kept_(executor, cells_.size(), 2),
      spread_(executor, cells_.size(), LocalMean::kChannels),
      blurred_(executor, cells_.size(), 2),
      mean_and_gain_(executor, cells_.size(), 2),
      content_(executor, cells_.size(), DropSaturated::kChannels),
      second_content_(executor, cells_.size(), DropSaturated::kChannels),
      frame_mean_(executor, {1, 1}, CellStatistics::kChannels),
      limits_(executor, {1, 1}, SaturationLimits::kChannels),
      peaks_(executor, cells_.size(), 3, -kExcluded) {
  for (int level = 0; level < needs.levels; ++level)
    levels_.emplace_back(executor, level_size(size, level), 2, kExcluded);
}

void Frames::set_mask(const std::function<bool(int, int)>& masked) {
  if (masked) {
    if (mask_.data == nullptr) mask_ = BytePlane(executor_, levels_[0].size());
    mask_.assign(masked);
  } else {
    executor_.finish();
    mask_ = {};
  }
}

void Frames::set_pair(const ImageView& a, const ImageView& b) {
  pairs_ = 1;
  load_ = nullptr;
  edit_ = nullptr;
  swapped_ = false;
  prepare(a, b, {});
}

void Frames::set_next(const ImageView& b) {
  executor_.stage("prepare");
  swapped_ = !swapped_;
  executor_.launch(Copy{content_, second_content_});
  prepare_second(b, 0.5F);
}

void Frames::set_ensemble(int pairs, const Loader& load) {
  pairs_ = pairs;
  load_ = &load;
  edit_ = nullptr;
}

void Frames::prepare(const ImageView& a, const ImageView& b, EnsembleWeight share) {
  executor_.stage("prepare");
  prepare_frame(0, a, {share.keep, share.weight / 2});
  prepare_second(b, share.weight / 2);
}

void Frames::prepare_second(const ImageView& b, float weight) {
  prepare_frame(1, b, {0, weight});
  executor_.launch(Combine{content_, content_, second_content_});
}

void Frames::prepare_frame(int frame, const ImageView& image, EnsembleWeight share) {
  normalise(frame, pixels_of(image, mask_), peaks_.slice(swapped_ ? 1 - frame : frame),
            frame == 0 ? content_ : second_content_, share, needs_.sharpening);
}

void Frames::normalise(int frame, const Pixels& raw, const Out& peak, const Out& content, EnsembleWeight share,
                       float sharpening) {
  constexpr float kMeanSigma = 6;  // px: smaller removes more of a reflection, and follows the cells' grid more
  const Out mean = mean_and_gain_.slice(0);
  executor_.launch(CellStatistics{cells_, peak, raw});
  executor_.launch(Mean{frame_mean_, cells_});
  executor_.launch(SaturationLimits{limits_, frame_mean_});
  executor_.launch(DropSaturated{kept_, content, cells_, limits_, share});
  executor_.launch(Blur{blurred_, kept_, cell_taps(kMeanSigma)});
  executor_.launch(LocalMean{mean, spread_, kept_, blurred_, cells_});
  executor_.launch(Mean{frame_mean_.slice(0, 2), spread_.slice(LocalMean::kDeviation, 2)});
  executor_.launch(Blur{blurred_, spread_.slice(LocalMean::kShare, 2), cell_taps(needs_.contrast_sigma)});
  executor_.launch(LocalGain{mean_and_gain_.slice(1), mean, blurred_, frame_mean_});
  executor_.launch(Normalise{level(0).slice(frame), raw, mean_and_gain_, kept_.slice(0), sharpening});
  halve(frame);
}

void Frames::begin_edits(const Out& spare) {
  originals_ = spare;
  executor_.launch(Copy{originals_, level(0)});
}

void Frames::edit(FrameEdit& change) {
  edit_ = &change;
  apply_edit();
}

void Frames::apply_edit() {
  const Out edited = level(0);
  edit_->apply(originals_, edited);
  for (int frame = 0; frame < 2; ++frame) {  // without sharpening, a pixel depends on no other, so it works in place
    const ImageView image(edited.row(0, frame), size_of(edited), edited.stride * std::ptrdiff_t{sizeof(float)});
    normalise(frame, pixels_of(image, {}), peaks_.slice(2), blurred_, {}, 0);
  }
}

void Frames::end_edits() {
  edit_ = nullptr;
  executor_.launch(Copy{level(0), originals_});
  for (int frame = 0; frame < 2; ++frame) halve(frame);
}

void Frames::halve(int frame) {
  for (int k = 1; k < std::ssize(levels_); ++k)
    executor_.launch(HalveFrame{level(k).slice(frame), level(k - 1).slice(frame)});
}

}  // namespace eddyline
