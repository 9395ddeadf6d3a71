#include "core/methods/piv/span.hpp"

#include "core/compute/taps.hpp"
#include "kernels/piv/catalogue.hpp"

namespace eddyline {

using namespace kernels;

void check_span(const PivSettings& settings, const SpanSettings& span) {
  require(span.span >= 2 && span.span <= 2 * kMostReach + 2 && span.span % 2 == 0,
          "the span must be an even number of frames from 2 to 12");
  require(settings.method == PivMethod::kAdaptive, "only the adaptive method can measure over a span of frames");
  require(!span.acceleration || settings.anchor == Anchor::kMiddle,
          "the acceleration needs vectors that are anchored in the middle");
}

SpanPipeline::SpanPipeline(Executor& executor, Size frame, const PivSettings& settings, const SpanSettings& span)
    : executor_(executor),
      span_(span),
      lookahead_(std::max(span.span / 2 - 1, span.acceleration ? 1 : 0)),
      pairs_(executor, frame, settings),
      trajectories_(executor, size_of(pairs_.method().result()), Trajectories::kChannels),
      combined_(executor, trajectories_.size(), CombineChords::kChannels) {
  for (Plane& chords : chords_) chords = Plane(executor, trajectories_.size(), ReadChords::kChannels);
  for (int k = 0; k <= 2 * lookahead_; ++k)
    results_.push_back({Plane(executor, trajectories_.size(), pairs_.method().result().channels),
                        Plane(executor, {1, 1}, Findings::kChannels)});
}

const Field* SpanPipeline::push(const ImageView& next) {
  require(delivered_ <= std::max<std::int64_t>(last_pair() + 1 - lookahead_, 0),
          "flush the last sequence until it gives no more fields");
  pairs_.input().checked(next, "the frame");
  KeptImage kept(next);
  if (pushed_ > 0) {
    pairs_.measure(frame(pushed_ - 1), kept.view(), Start::kSearch);
    const PairResult& slot = result_of(pushed_ - 1);
    executor_.launch(Copy{slot.result, pairs_.method().result()}, Copy{slot.findings, pairs_.method().findings()});
    executor_.stage(nullptr);
  }
  frames_.push_back(std::move(kept));
  if (frames_.size() > results_.size() + 1) frames_.pop_front();
  ++pushed_;
  return delivered_ + lookahead_ <= last_pair() ? &measure(delivered_++) : nullptr;
}

const Field* SpanPipeline::flush() {
  if (delivered_ <= last_pair()) return &measure(delivered_++);
  pushed_ = delivered_ = 0;
  frames_.clear();
  return nullptr;
}

const Field& SpanPipeline::measure(std::int64_t pair) {
  constexpr float kJerkSigma = 20;  // px: wider is steadier, and narrower follows where the flow changes fast
  const Out result = pairs_.method().result();
  const PairResult& central = result_of(pair);
  const auto reach = static_cast<int>(std::min<std::int64_t>({span_.span / 2 - 1, pair, last_pair() - pair}));

  executor_.stage("trajectories");
  Trajectories follow{trajectories_, {}, {reach / 2, reach}};
  for (int k = -lookahead_; k <= lookahead_; ++k) {
    if (pair + k >= 0 && pair + k <= last_pair())
      follow.fields[kMostReach + k] = result_of(pair + k).result.slice(0, 2);
  }
  executor_.launch(follow);
  executor_.launch(ReadChords{chords_[0], central.result, {}, 1});
  std::array<float, 3> lags{1, 0, 0};
  for (int n = 0; n < 2; ++n) {
    const int own = follow.reaches[n];
    if (own == 0) continue;
    const In chords = trajectories_.slice(n * Trajectories::kOfReach, Trajectories::kOfReach);
    lags[n + 1] = static_cast<float>(2 * own + 1);
    executor_.launch(ChordsAtNodes{result.slice(0, 2), chords});
    pairs_.measure(frame(pair - own), frame(pair + 1 + own), Start::kAdding);
    executor_.stage("trajectories");
    executor_.launch(ReadChords{chords_[n + 1], result, chords, lags[n + 1]});
  }
  executor_.launch(CombineChords{
      combined_, {chords_[0], chords_[1], chords_[2]}, lags, central.result, trajectories_, cell_taps(kJerkSigma)});
  executor_.launch(Copy{result, central.result}, Copy{pairs_.method().findings(), central.findings});
  executor_.launch(Copy{result.slice(0, 2), combined_},
                   Copy{result.slice(Result::kSigma, 2), combined_.slice(CombineChords::kSigma, 2)});
  const Field& measured = pairs_.fetch_and_collect();
  if (!span_.acceleration) return measured;

  field_ = measured;
  field_.acceleration_x = download(executor_, combined_, CombineChords::kAcceleration);
  field_.acceleration_y = download(executor_, combined_, CombineChords::kAcceleration + 1);
  for (std::size_t k = 0; k < field_.flag.size(); ++k) {
    if (field_.flag[k] == Flag::kMasked) field_.acceleration_x[k] = field_.acceleration_y[k] = kNan;
  }
  return field_;
}

}  // namespace eddyline
