// SpanEngine without its choice of back end. See there for each call's contract.
#pragma once

#include <deque>

#include "core/base/kept_image.hpp"
#include "core/methods/piv/pipeline.hpp"
#include "eddyline/sequence.hpp"

namespace eddyline {

void check_span(const PivSettings& settings, const SpanSettings& span);

class SpanPipeline {
 public:
  SpanPipeline(Executor& executor, Size frame, const PivSettings& settings, const SpanSettings& span);

  void set_mask(const ImageView* mask) { pairs_.set_mask(mask); }
  void learn_background(int pairs, const PairLoader& load) { pairs_.learn_background(pairs, load); }
  const Field* push(const ImageView& next);
  const Field* flush();
  const Grid& grid() const { return pairs_.grid(); }

 private:
  struct PairResult {
    Plane result;
    Plane findings;
  };

  std::int64_t last_pair() const { return pushed_ - 2; }
  const PairResult& result_of(std::int64_t pair) const { return results_[pair % std::ssize(results_)]; }
  ImageView frame(std::int64_t index) const { return frames_[index - (pushed_ - std::ssize(frames_))].view(); }
  const Field& measure(std::int64_t pair);

  Executor& executor_;
  SpanSettings span_;
  int lookahead_;  // pairs
  Pipeline pairs_;
  std::deque<KeptImage> frames_;     // the latest
  std::vector<PairResult> results_;  // likewise, in a ring
  Plane trajectories_;
  std::array<Plane, 3> chords_;
  Plane combined_;
  std::int64_t pushed_ = 0;
  std::int64_t delivered_ = 0;
  Field field_;
};

}  // namespace eddyline
