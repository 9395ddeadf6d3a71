// The presets. An ordinary pair takes the search and the opening passes. Only a pair whose flags show a symptom goes on
// to the repair of hot pixels, the recovery of lost regions and the test for a static layer.
#include "core/methods/particles/pair_field.hpp"
#include "core/methods/piv/method.hpp"
#include "core/methods/piv/recovery.hpp"
#include "core/methods/piv/static_layer.hpp"
#include "kernels/piv/catalogue.hpp"

namespace eddyline {
namespace {

using namespace kernels;

class AdaptiveMethod final : public Method {
 public:
  AdaptiveMethod(Executor& executor, Size frame, const PivSettings& settings)
      : executor_(executor),
        refinement_(executor, frame, settings),
        recovery_(executor, refinement_),
        findings_(executor, {1, 1}, Findings::kChannels),
        layer_(executor, frame, refinement_, findings_.slice(Findings::kHotShare, 2)),
        symptoms_(executor, {1, 1}, MarkSymptoms::kChannels),
        clear_peaks_(executor, {1, 1}, 2),
        may_be_layered_(executor, {1, 1}) {
    if (refinement_.schedule().fits_particles)
      pair_field_.emplace(executor, frame, refinement_.scratch(0, kScratchChannels));
  }

  FrameNeeds needs() const override {
    return {.levels = refinement_.search().pyramid_levels(),
            .sharpening = refinement_.schedule().sharpening,
            .particles = pair_field_.has_value()};
  }
  Grid grid() const override { return block_grid(size_of(result()), kCell); }
  Out result() const override { return refinement_.result(); }
  Out findings() const override { return findings_; }

  void run(Frames& frames) override {
    search_and_open(frames);
    complete(frames);
  }

  bool takes_warm_start() const override { return true; }

  /// The last field stands in for the search; a close one, for the widest coarse window too.
  void run_warm(Frames& frames, Start start) override {
    executor_.stage("warm start");
    refinement_.reduce(result());
    refinement_.refine_coarse(frames, start == Start::kCloseWarm ? 1 : 0);
    refinement_.open(frames);
    if (start != Start::kAdding) return complete(frames);
    close(frames);
    fit_particles(frames);
  }

 private:
  Out second_look() const { return findings_.slice(Findings::kSecondLook); }

  void search_and_open(Frames& frames) {
    refinement_.search().run(frames, refinement_.coarse().field());
    refinement_.refine_coarse(frames);
    refinement_.open(frames);
  }

  void look_for_symptoms(const Frames& frames) {
    const std::array clear = refinement_.search().clear_peaks();
    executor_.launch(Mean{symptoms_, refinement_.assessment().symptoms(frames, refinement_.fine(), result())},
                     Mean{clear_peaks_.slice(0), clear[0]}, Mean{clear_peaks_.slice(1), clear[1]});
    executor_.launch(NeedsSecondLook{second_look(), may_be_layered_, findings_.slice(Findings::kHotShare, 2), symptoms_,
                                     clear_peaks_, 1 / static_cast<float>(grid().size()),
                                     refinement_.schedule().most_lost, refinement_.schedule().small_patches});
  }

  void close(Frames& frames) {
    if (!refinement_.schedule().closing.empty()) refinement_.close(frames);
    refinement_.finish(refinement_.schedule().errors);
  }

  void fit_particles(const Frames& frames) {
    if (!pair_field_ || !frames.has_particles()) return;
    pair_field_->refine(result(), refinement_.windows(), frames.particles(0), frames.particles(1));
    refinement_.constrain_result();
  }

  void complete(Frames& frames) {
    const Schedule& schedule = refinement_.schedule();
    look_for_symptoms(frames);
    executor_.run_if(second_look(), [&] { look_again(frames); });
    close(frames);
    executor_.run_if(second_look(), [&] {
      if (schedule.careful_errors) refinement_.finish(*schedule.careful_errors);
      frames.end_edits();
      refinement_.assessment().clear_restrictions();
    });
    fit_particles(frames);
  }

  void look_again(Frames& frames) {
    layer_.begin(frames);
    executor_.run_if(layer_.hot_share(), [&] {
      layer_.repair(frames);
      search_and_open(frames);
    });
    layer_.separate(frames, may_be_layered_);
    recovery_.run(frames);
    layer_.veto_doubtful_rest();
    refinement_.flag(frames);
  }

  Executor& executor_;
  Refinement refinement_;
  Recovery recovery_;
  Plane findings_;
  StaticLayer layer_;
  Plane symptoms_;
  Plane clear_peaks_;
  Plane may_be_layered_;
  std::optional<PairField> pair_field_;
};

}  // namespace

std::unique_ptr<Method> make_adaptive_method(Executor& executor, Size frame, const PivSettings& settings) {
  return std::make_unique<AdaptiveMethod>(executor, frame, settings);
}

}  // namespace eddyline
