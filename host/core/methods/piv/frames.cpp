#include "core/methods/piv/frames.hpp"

#include "core/compute/frame_input.hpp"
#include "core/compute/taps.hpp"

namespace eddyline {

using namespace kernels;

Frames::Statistics::Statistics(Executor& executor, Size size)
    : cells(executor, size, CellStatistics::kChannels),
      kept(executor, size, 2),
      spread(executor, size, LocalMean::kChannels),
      mean_and_gain(executor, size, 2),
      whole(executor, {1, 1}, CellStatistics::kChannels) {}

Frames::Frames(Executor& executor, Size size, FrameNeeds needs)
    : executor_(executor),
      needs_(needs),
      statistics_{Statistics(executor, reduced(size, kCell)), Statistics(executor, reduced(size, kCell))},
      content_(executor, reduced(size, kCell), DropSaturated::kChannels),
      peaks_(executor, content_.size(), 4, -kExcluded) {
  if (needs.particles) finder_.emplace(executor, size, 2);
  for (Plane& own : own_content_) own = Plane(executor, content_.size(), DropSaturated::kChannels);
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

void Frames::reset() {
  pairs_ = 1;
  load_ = nullptr;
  edit_ = nullptr;
  swapped_ = false;
}

void Frames::set_pair(const ImageView& a, const ImageView& b) { prepare(a, b, {}); }

void Frames::set_second(const ImageView& b) {
  executor_.stage("prepare");
  normalise(1, {Pixels(), pixels_of(b, mask_)}, {}, false);
}

void Frames::set_ensemble(int pairs, const Loader& load) {
  pairs_ = pairs;
  load_ = &load;
  edit_ = nullptr;
}

void Frames::prepare(const ImageView& a, const ImageView& b, EnsembleWeight share) {
  executor_.stage("prepare");
  normalise(0, {pixels_of(a, mask_), pixels_of(b, mask_)}, share, false);
}

void Frames::normalise(int first, const std::array<Pixels, 2>& raw, EnsembleWeight share, bool edited) {
  constexpr float kMeanSigma = 6;  // px: smaller removes more of a reflection, and follows the cells' grid more
  const auto each = [&](const auto& make) {
    executor_.launch_each(2 - first, [&](int k) { return make(first + k, statistics_[first + k]); });
  };
  each([&](int frame, const Statistics& own) {
    return CellStatistics{own.cells, peaks_.slice(edited ? 2 + frame : place(frame)), raw[frame]};
  });
  each([&](int /*frame*/, const Statistics& own) { return Mean{own.whole, own.cells}; });
  each(
      [&](int frame, const Statistics& own) {  // the spread is not yet in use, and takes the content of an edited frame
        return DropSaturated{own.kept,
                             edited ? own.spread : own_content_[place(frame)],
                             own.cells,
                             own.whole,
                             {share.keep, share.weight / 2}};
      });
  each([&](int /*frame*/, const Statistics& own) {
    return LocalMean{own.mean_and_gain.slice(0), own.spread, own.kept, own.cells, cell_taps(kMeanSigma)};
  });
  each([&](int /*frame*/, const Statistics& own) {
    return Mean{own.whole.slice(0, 2), own.spread.slice(LocalMean::kDeviation, 2)};
  });
  each([&](int /*frame*/, const Statistics& own) {
    return LocalGain{own.mean_and_gain.slice(1), own.mean_and_gain, own.spread, own.whole,
                     cell_taps(needs_.contrast_sigma)};
  });
  each([&](int frame, const Statistics& own) {
    return Normalise{level(0).slice(frame), raw[frame], own.mean_and_gain, own.kept.slice(0),
                     edited ? 0 : needs_.sharpening};
  });
  halve(first);
  if (edited) return;
  executor_.launch(Combine{content_, own_content_[0], own_content_[1]});
  const std::array<ParticleFinder::Input, 2> inputs{{{raw[0], place(0)}, {raw[1], place(1)}}};
  if (finder_ && pairs_ == 1) finder_->find(std::span(inputs).subspan(first));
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
  const auto pixels = [&](int frame) {
    return pixels_of({edited.row(0, frame), size_of(edited), edited.stride * std::ptrdiff_t{sizeof(float)}}, {});
  };
  normalise(0, {pixels(0), pixels(1)}, {},
            true);  // without sharpening, a pixel depends on no other, so it works in place
}

void Frames::end_edits() {
  edit_ = nullptr;
  executor_.launch(Copy{level(0), originals_});
  halve(0);
}

void Frames::halve(int first) {
  for (int k = 1; k < std::ssize(levels_); ++k) {
    executor_.launch_each(2 - first, [&](int n) {
      return HalveFrame{level(k).slice(first + n), level(k - 1).slice(first + n)};
    });
  }
}

}  // namespace eddyline
