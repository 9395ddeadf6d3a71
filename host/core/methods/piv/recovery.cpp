#include "core/methods/piv/recovery.hpp"

#include "core/compute/taps.hpp"
#include "kernels/piv/catalogue.hpp"

namespace eddyline {

using namespace kernels;

constexpr float kReliableSigma =
    6.0F;  // px: smaller lets the reliable cells advance further in a round, and takes more false ones

Recovery::Recovery(Executor& executor, Refinement& refinement)
    : executor_(executor),
      refinement_(refinement),
      neighbourhood_(cell_taps(kReliableSigma)),
      coverage_(coverage_of(executor, refinement.fine().size(), neighbourhood_)),
      grown_(executor, coverage_.size(), Grown::kChannels),
      fallback_(executor, coverage_.size(), 2),
      gained_(executor, coverage_.size()),
      measured_(executor, coverage_.size(), 2),
      typical_(executor, {1, 1}, 2),
      gain_(executor, {1, 1}),
      loop_(executor, {1, 1}, CountRound::kChannels) {}

void Recovery::run(Frames& frames) {
  constexpr float kAmongSigma = 12;        // px: about as far as a gradient can be trusted
  constexpr float kMostlyMeasured = 0.8F;  // share: among fewer, measured vectors may be chance matches
  CellModel& cells = refinement_.fine();
  cells.measure(frames, refinement_.schedule().step.slope_gain);
  refinement_.assessment().flag(frames, cells, cells.field(), refinement_.result(), Assessment::Reach::kRegion);
  executor_.stage("recover");
  executor_.launch(MeasuredCorrelation{measured_, refinement_.result()});
  executor_.launch(Mean{typical_, measured_});
  executor_.launch(SetAll{grown_, 0});
  executor_.launch(Copy{fallback_, cells.field()});
  adopt(frames);
  executor_.launch(Blur{gained_, measured_.slice(0), cell_taps(kAmongSigma)});
  executor_.launch(Threshold{measured_.slice(0), gained_, kMostlyMeasured});
  search_again(frames);
  search_near_rest(frames);
  grow(frames);
  executor_.launch(Blur{gained_, grown_.slice(Grown::kReliable), cell_taps(kAmongSigma)});
  executor_.launch(Copy{cells.field(), fallback_});
  executor_.launch(ContinueReliable{cells.field(), grown_, refinement_.extrapolator().run(grown_), gained_});
  refinement_.refine_carefully(frames);
  spread_weak_matches(frames);
  veto_rivalled(frames);
}

/// A weak signal has no reliable cells. There the measured regions lend their mean vectors to the others, for a search
/// on frames that are deformed by them.
void Recovery::spread_weak_matches(Frames& frames) {
  constexpr float kWeak = 0.5F;        // the measured vectors' mean correlation
  constexpr float kLeastGain = 0.02F;  // share of the cells
  constexpr float kMostRounds = 4;
  const Out field = refinement_.fine().field();
  const Out coarse = refinement_.coarse().field();
  const auto count_measured = [&] {
    executor_.launch(MeasuredCorrelation{measured_, refinement_.result()});
    executor_.launch(Mean{typical_, measured_});
  };
  count_measured();
  executor_.launch(SetAll{loop_, 1});
  executor_.launch(Combine{loop_.slice(CountRound::kGoOn), typical_.slice(0), typical_.slice(1), kWeak, -1});
  executor_.run_while(loop_, [&] {
    executor_.stage("recover");
    executor_.launch(Copy{gain_, typical_});
    refinement_.assessment().fill(refinement_.result());
    refinement_.reduce(refinement_.result());
    refinement_.search().correct(frames, coarse);
    executor_.launch(Enlarge{field, coarse, 2});
    executor_.launch(Mix{field, refinement_.result(), measured_});
    refinement_.refine_carefully(frames);
    count_measured();
    executor_.launch(Combine{gain_, typical_, gain_, 1, -1});
    executor_.launch(CountRound{loop_, gain_, kLeastGain, kMostRounds});
  });
}

void Recovery::veto_rivalled(Frames& frames) {
  Assessment& assessment = refinement_.assessment();
  refinement_.reduce(refinement_.estimate());
  refinement_.search().find_rivals(frames, refinement_.coarse().field(), gained_);
  executor_.launch(VetoRivalled{assessment.restrictions().slice(Restriction::kVeto), gained_, assessment.region()});
}

/// Where few vectors were measured, replaces the fallback by a smooth field, which no small window has fitted to noise.
/// Where that matches beyond doubt, it starts new reliable cells.
void Recovery::search_again(Frames& frames) {
  const Out field = refinement_.fine().field();
  const Out coarse = refinement_.coarse().field();
  refinement_.search().run(frames, coarse, Search::Windows::kGrowing);
  executor_.launch(Enlarge{field, coarse, 2});
  executor_.launch(Mix{field, fallback_, measured_});
  refinement_.reduce(field);
  refinement_.search().correct(frames, coarse);
  executor_.launch(Enlarge{field, coarse, 2});
  executor_.launch(Mix{fallback_, field, measured_, true});
  try_coarse_field(frames);
}

/// A rotation that defeats the search's windows everywhere still leaves small ones a match around its axis.
void Recovery::search_near_rest(Frames& frames) {
  constexpr float kFewReliable = 0.2F;  // share of the cells
  const Out coarse = refinement_.coarse().field();
  executor_.launch(Mean{gain_, grown_.slice(Grown::kReliable)});
  executor_.launch(Combine{gain_, gain_, gain_, -1, 0});
  executor_.launch(Threshold{gain_, gain_, -kFewReliable});
  executor_.run_if(gain_, [&] {
    executor_.launch(SetAll{coarse, 0});
    refinement_.search().correct(frames, coarse);
    try_coarse_field(frames);
  });
}

void Recovery::grow(Frames& frames) {
  // Reliable cells appear here and there by chance in every round. Fewer than a small patch, or than that scatter, are
  // no gain.
  constexpr float kPatch = 8;          // cells
  constexpr float kScatter = 0.0005F;  // of all cells
  const float negligible = std::max(kPatch / static_cast<float>(gained_.width * gained_.height), kScatter);
  executor_.launch(Mean{typical_, grown_.slice(Grown::kReliable, 2)});
  executor_.launch(SetAll{loop_, 1});
  executor_.run_while(loop_, [&] {
    executor_.stage("recover");
    refinement_.reduce(refinement_.extrapolator().run(grown_));
    try_coarse_field(frames);
    executor_.launch(Mean{gain_, gained_});
    executor_.launch(Mean{typical_, grown_.slice(Grown::kReliable, 2)});
    executor_.launch(CountRound{loop_, gain_, negligible, static_cast<float>(refinement_.schedule().growth_rounds)});
  });
}

/// Takes one Newton step at half resolution and two at full, and keeps what has come to match.
void Recovery::try_coarse_field(Frames& frames) {
  refinement_.refine_coarse(frames, static_cast<int>(refinement_.schedule().coarse_windows.size()) - 1);
  for (int step = 0; step < 2; ++step) refinement_.step(frames);
  refinement_.fine().measure(frames, refinement_.schedule().step.slope_gain);
  adopt(frames);
}

void Recovery::adopt(const Frames& frames) {
  executor_.stage("recover");
  const Schedule& schedule = refinement_.schedule();
  const Out sums = refinement_.scratch(0, LocalMatch::kChannels);
  sum_match(executor_, sums, refinement_.fine().model(), neighbourhood_);
  executor_.launch(AdoptMatches{grown_, gained_, refinement_.fine().field(), sums, coverage_, typical_, kReliableSigma,
                                schedule.windows[schedule.step.windows.front()].along, chance_in(frames)});
}

}  // namespace eddyline
