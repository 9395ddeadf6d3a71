#include "app/workbench/preview.hpp"

#include <fmt/format.h>

#include <atomic>
#include <deque>
#include <mutex>

#include "app/run/optics.hpp"
#include "app/run/report.hpp"
#include "app/run/run.hpp"
#include "app/tool_output.hpp"
#include "app/workbench/outlines.hpp"
#include "app/workbench/remedies.hpp"
#include "core/base/checks.hpp"

namespace eddyline::app {
namespace {

Settings part_of(const Setup& setup, std::initializer_list<const char*> keys, Settings part = {}) {
  for (const char* key : keys) {
    if (setup.settings.contains(key)) part[key] = setup.settings.at(key);
  }
  return part;
}

/// What the list of pairs depends on. A mask's or a background's own file is no frame.
Settings listing_key(const Setup& setup) {
  return part_of(setup,
                 {"frames", "pairing", "channel", "step", "range", "span", "acceleration", "mask", "mask-right",
                  "background", "background-b", "background-right"},
                 {{kCommandNames[static_cast<int>(setup.command)], {}}});
}

Settings reading_key(const Setup& setup, const Job& job) {
  const Settings key = part_of(setup, {"camera", "cameras", "self-calibrate", "method"}, listing_key(setup));
  return job.cameras.empty() ? key : part_of(setup, {"scale", "roi"}, key);
}

Settings masking_key(const Setup& setup) { return part_of(setup, {"polygon", "polygon-right", "invert-mask", "roi"}); }

/// What the engine depends on. It takes its masks with each pair.
Settings measuring_key(const Setup& setup) {
  Settings key = setup.settings;
  for (const char* idle : {"scale", "dt", "y-axis", "output", "polygon", "polygon-right"}) key.erase(idle);
  return key;
}

/// It writes nothing, so nothing is in its way.
Job job_to_preview(const Setup& setup) {
  Job job = job_of(setup);
  complete(job);
  require(!job.is_stereo() || job.inputs.size() > 1, "choose the right camera's frames too");
  job.overwrite = true;
  job.ensemble = false;
  job.corrected_cameras.clear();
  return job;
}

ShownFrame shown(const io::Image& image, int pairs) {
  ShownFrame frame{image.path.string(), pairs, image.size(), std::vector<std::uint16_t>(image.pixels.total())};
  if (image.pixels.depth() == CV_32F) {
    double high = 0;
    cv::minMaxLoc(image.pixels, &frame.offset, &high, nullptr, nullptr, cv::abs(image.pixels) < HUGE_VAL);
    frame.gain = high > frame.offset ? (high - frame.offset) / UINT16_MAX : 1;
  }
  image.pixels.convertTo(cv::Mat(image.pixels.size(), CV_16U, frame.levels.data()), CV_16U, 1 / frame.gain,
                         -frame.offset / frame.gain);
  return frame;
}

}  // namespace

struct Listing {
  Listing(Settings settings, const Job& job) : key(std::move(settings)) {
    readers.emplace_back(sequences.emplace_back(sequence_of(job)).list);
    if (job.is_stereo()) readers.emplace_back(sequences.emplace_back(sequence_of(right_job(job))).list);
  }

  int pairs(int camera = 0) const { return static_cast<int>(sequences[camera].pairs.size()); }
  int index_of(int pair, int camera = 0) const { return std::clamp(pair, 0, pairs(camera) - 1); }

  Settings key;
  std::deque<io::Sequence> sequences;  // one for each camera
  std::deque<io::FrameReader> readers;
};

struct Reading {
  Reading(Settings settings, Job given, const io::Sequence& sequence, Observer& observer)
      : key(std::move(settings)), job(std::move(given)), reader(job, sequence, observer) {
    Cluster alone;
    right = set_up_optics(job, sequence, reader, alone, observer);
    reader.find_backgrounds(alone);
  }

  /// Takes the settings that the frames and the optics do not depend on.
  void take_rest_of(Job fresh) {
    if (fresh.needs_dewarped_frames()) fresh.roi().reset();  // it has become part of the mask
    fresh.optics = job.optics;
    fresh.sheet_fit = job.sheet_fit;
    if (job.units.placement) fresh.units = job.units;
    const bool masks_differ = std::tie(fresh.polygons, fresh.right_polygons, fresh.invert_mask) !=
                              std::tie(job.polygons, job.right_polygons, job.invert_mask);
    job = std::move(fresh);
    if (masks_differ) reader.renew_masks();
    if (!masks_differ || !right) return;
    right->job = right_job(job);
    right->reader.renew_masks();
  }

  Settings key;
  Job job;
  PairReader reader;
  std::unique_ptr<RightCamera> right;
};

struct Measuring {
  Measuring(Settings settings, Reading& reading, Observer& observer)
      : key(std::move(settings)), engine(reading.job, reading.reader, reading.job.compute, observer) {}

  Settings key;
  JobEngine engine;
  int pair = -1;  // whose result this is
  Measured measured;
};

class Preview::Impl final : public Observer {
 public:
  std::unique_lock<std::mutex> turn() {
    std::unique_lock lock(turn_);
    interrupted_ = false;
    return lock;
  }
  void interrupt() { interrupted_ = true; }
  bool cancelled() override { return interrupted_; }
  void warning(const std::string& text) override {
    if (std::ranges::count(warnings_, text) == 0) warnings_.push_back(text);
  }

  io::Image frame(const Setup& setup, int pair, int exposure, FrameView view) {
    const Job job = job_to_preview(setup);
    list(setup, job);
    if (view == FrameView::kMeasured) {
      prepare(setup, job);
      io::Image image = load(listing_->index_of(pair)).frames.at(exposure);
      if (job.is_stereo()) image.pixels = reading_->reader.on_sheet(image.pixels);
      return image;
    }
    const int camera = view == FrameView::kRight && job.is_stereo() ? 1 : 0;
    const io::Pair& chosen = listing_->sequences[camera].pairs[listing_->index_of(pair, camera)];
    return listing_->readers[camera].read(chosen.frames.at(exposure));
  }

  int pairs() const { return listing_->pairs(); }

  io::Stored field(const Setup& setup, int pair) {
    const Job job = job_to_preview(setup);
    list(setup, job);
    prepare(setup, job);
    const io::Sequence& sequence = listing_->sequences[0];
    const int index = listing_->index_of(pair);
    io::Stored stored{measure(index).field, job.units};
    stored.units.frame = reading_->reader.first().size();
    if (reading_->job.units.placement) stored.units = reading_->job.units;
    stored.units.dt = job.dt_from_files ? interval_of(sequence) : job.units.dt;
    stored.pair = sequence.pairs[index].number;
    return stored;
  }

  /// Of the pair whose field was given last.
  std::vector<Hint> hints(const Job& asked) {
    const io::Sequence& sequence = listing_->sequences[0];
    const Job& job = reading_->job;
    const Field& field = measuring_->measured.field;
    RunStatistics one;
    one.add(0, measuring_->measured);
    const std::vector<Example> examples{{measuring_->pair, field, {}, load(measuring_->pair)}};
    std::vector<Advice> advice =
        advise({job, sequence, one, job.presentation(reading_->reader.first().size()), field, examples});
    if (!sequence.unpaired.empty())
      advice.push_back({"Frames without a partner",
                        fmt::format("{} of them are skipped, starting with {}.", sequence.unpaired.size(),
                                    sequence.list.name(sequence.unpaired[0]))});
    for (const std::string& text : {sequence.list.caution(), measuring_->engine.backend().warning}) {
      if (!text.empty()) warning(text);
    }
    for (const std::string& text : warnings_) advice.push_back({"Warning", text});
    std::vector<Hint> hints;
    hints.reserve(advice.size());
    for (const Advice& item : advice) hints.push_back({item, remedy_for(item, asked, sequence)});
    return hints;
  }

 private:
  void forget_reading() {
    measuring_.reset();
    reading_.reset();
    loaded_.reset();
    warnings_.clear();
  }

  void list(const Setup& setup, const Job& job) {
    if (listing_ && listing_->key == listing_key(setup)) return;
    forget_reading();
    listing_.reset();
    listing_ = std::make_unique<Listing>(listing_key(setup), job);
  }

  void prepare(const Setup& setup, const Job& job) {
    if (job.is_stereo()) {
      require(job.cameras.size() == 2, "choose or calibrate both cameras, and the field will show");
      check_stereo(job);
    }
    if (!reading_ || reading_->key != reading_key(setup, job)) {
      forget_reading();
      reading_ = std::make_unique<Reading>(reading_key(setup, job), job, listing_->sequences[0], *this);
      warnings_of_reading_ = warnings_.size();
    }
    if (measuring_ && measuring_->key != measuring_key(setup)) measuring_.reset();
    if (masking_ != masking_key(setup)) loaded_.reset();
    if (!measuring_ || masking_ != masking_key(setup)) {
      masking_.reset();
      warnings_.resize(warnings_of_reading_);
      reading_->take_rest_of(job);
      masking_ = masking_key(setup);
      if (!measuring_) measuring_ = std::make_unique<Measuring>(measuring_key(setup), *reading_, *this);
      measuring_->pair = -1;
      JobEngine::learn_background({&measuring_->engine, 1});
    }
  }

  const Loaded& load(int pair) {
    if (!loaded_ || loaded_->pair != pair) loaded_ = std::make_unique<Loaded>(reading_->reader.load(pair));
    return *loaded_;
  }

  const Measured& measure(int pair) {
    if (measuring_->pair != pair) measuring_->measured = measuring_->engine.measure(load(pair));
    measuring_->pair = pair;
    return measuring_->measured;
  }

  std::mutex turn_;
  std::atomic<bool> interrupted_ = false;
  std::vector<std::string> warnings_;
  std::size_t warnings_of_reading_ = 0;  // the first of them, which outlast a change of the method's settings
  std::optional<Settings> masking_;      // under which the pair was loaded and measured
  // Each of these refers to the ones above it.
  std::unique_ptr<Listing> listing_;
  std::unique_ptr<Reading> reading_;
  std::unique_ptr<Measuring> measuring_;
  std::unique_ptr<Loaded> loaded_;
};

Preview::Preview() : impl_(std::make_unique<Impl>()) {}
Preview::~Preview() = default;

ShownFrame Preview::frame(const Setup& setup, int pair, int exposure, FrameView view) {
  require(exposure == 0 || exposure == 1, "a pair has the exposures 0 and 1");
  const auto turn = impl_->turn();
  const io::Image image = impl_->frame(setup, pair, exposure, view);
  return shown(image, impl_->pairs());
}

io::Stored Preview::field(const Setup& setup, int pair) {
  const auto turn = impl_->turn();
  return impl_->field(setup, pair);
}

std::vector<Hint> Preview::hints(const Setup& setup, int pair) {
  const auto turn = impl_->turn();
  impl_->field(setup, pair);
  return impl_->hints(job_to_preview(setup));
}

std::vector<Polygon> Preview::automatic_mask(const Setup& setup, int pair, FrameView view) {
  const auto turn = impl_->turn();
  const io::Image image = impl_->frame(setup, pair, 0, view == FrameView::kRight ? view : FrameView::kLeft);
  const Solution found = blaming(image.path, [&] { return segment(image.view(), {}, job_of(setup).compute); });
  return outlines_of(io::matrix_of(found.image) != 0);
}

void Preview::interrupt() { impl_->interrupt(); }

}  // namespace eddyline::app
