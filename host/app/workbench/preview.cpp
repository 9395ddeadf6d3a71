#include "app/workbench/preview.hpp"

#include <fmt/format.h>

#include <atomic>
#include <mutex>

#include "app/factory.hpp"
#include "app/tool_output.hpp"
#include "app/workbench/outlines.hpp"
#include "app/workbench/remedies.hpp"
#include "core/base/checks.hpp"

namespace eddyline::app {

/// What a part of the preview was made from. It is made anew when that changes.
struct Keys {
  Keys(const Setup& setup, Job job) : measurer(setup.settings) {
    const auto take = [&](Settings& part, const std::string& key) {
      if (setup.settings.contains(key)) part[key] = setup.settings.at(key);
    };
    for (const char* key : {"polygon", "polygon-right", "invert-mask", "roi"}) take(masks, key);
    for (const options::Setting& setting : input_table(job)) {
      if (!masks.contains(setting.key)) take(source, setting.key);
    }
    for (const char* key : {"scale", "roi"}) {
      if (!job.source.cameras.empty()) take(source, key);
    }
    source[job.name()] = {inputs_of(setup)};
    for (const char* idle : {"scale", "dt", "y-axis", "output", "polygon", "polygon-right"}) measurer.erase(idle);
  }

  Settings source;
  Settings masks;
  Settings measurer;  // it takes its masks with each pair
};

/// One camera's frames as they are, which show before anything else is set up.
struct Listing {
  Listing(const Job& job, int view) : sequence(list_view(job, needs_of(job), view)) {
    io::select_pairs(sequence, job.source.selection);
  }

  io::Sequence sequence;
  io::FrameReader reader{sequence.list};
};

namespace {

/// It shows one pair, also of an ensemble.
Job job_to_preview(const Setup& setup) {
  Job job = job_of(setup);
  job.method.ensemble = false;
  require(std::ssize(job.source.inputs) >= needs_of(job).views, "choose the right camera's frames too");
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

int clamped(int pair, const io::Sequence& sequence) {
  return std::clamp(pair, 0, static_cast<int>(sequence.pairs.size()) - 1);
}

}  // namespace

class Preview::Impl final : public Observer {
 public:
  /// Does `work` in its turn. If a file turns out to have changed, it starts afresh.
  template <class Work>
  auto in_turn(const Setup& setup, const Work& work) {
    const std::lock_guard lock(turn_);
    interrupted_ = false;
    const Job job = job_to_preview(setup);
    const Keys keys(setup, job);
    if (!keys_ || keys.source != keys_->source) forget();
    if (keys_ && keys.measurer != keys_->measurer) measurers_.clear();
    masks_differ_ = masks_differ_ || (keys_ && keys.masks != keys_->masks);
    keys_ = keys;
    try {
      return work(job);
    } catch (const io::InputChanged&) {
      forget();
      return work(job);
    }
  }
  void interrupt() { interrupted_ = true; }
  bool cancelled() override { return interrupted_; }
  void warning(const std::string& text) override {
    if (std::ranges::count(warnings_, text) == 0) warnings_.push_back(text);
  }

  std::pair<io::Image, const io::Sequence*> frame(const Job& job, int pair, int exposure, FrameView view) {
    if (view == FrameView::kMeasured) {
      io::Image image = example(job, pair).frames.views[0].frames.at(exposure);
      if (!source_->is_dewarped()) image.pixels = source_->on_sheet(image.pixels);
      return {image, &source_->sequence()};
    }
    const int camera = view == FrameView::kRight ? needs_of(job).views - 1 : 0;
    Listing& listing = listings_[camera] ? *listings_[camera] : listings_[camera].emplace(job, camera);
    return {listing.reader.read(listing.sequence.pairs[clamped(pair, listing.sequence)].frames.at(exposure)),
            &listing.sequence};
  }

  io::Stored field(Job job, int pair) {
    Example& shown = example(job, pair);
    if (shown.field.flag.empty()) shown.field = measurers_[0]->field_of(shown.frames);
    settle(job, source_->sequence());
    io::Stored stored{shown.field, job.output.units};
    stored.units.frame = source_->first().size();
    if (units_.placement) {
      stored.units = units_;
      std::tie(stored.units.dt, stored.units.interval) = std::tie(job.output.units.dt, job.output.units.interval);
    }
    stored.pair = source_->number(shown.frames.pair);
    return stored;
  }

  std::vector<Hint> hints(const Job& job, int pair) {
    const io::Stored stored = field(job, pair);
    RunStatistics one;
    one.add(0, {stored.field});
    std::vector<Advice> advice =
        advise({*source_, one, presentation_of(job, stored.units), examples_, shows_particles(job)});
    if (const std::vector<std::string>& unpaired = source_->unpaired(); !unpaired.empty()) {
      advice.push_back({"Frames without a partner",
                        fmt::format("{} of them are skipped, starting with {}.", unpaired.size(), unpaired[0]),
                        "unpaired-frames"});
    }
    for (const std::string& text : source_->cautions()) warning(text);
    if (const std::string& text = measurers_[0]->backend().warning; !text.empty()) warning(text);
    for (const std::string& text : warnings_) advice.push_back({"Warning", text, "warning"});
    std::vector<Hint> hints;
    hints.reserve(advice.size());
    for (const Advice& item : advice) hints.push_back({item, remedy_for(item, job, source_->sequence())});
    return hints;
  }

 private:
  void forget() {
    measurers_.clear();
    source_.reset();
    for (std::optional<Listing>& listing : listings_) listing.reset();
    warnings_.clear();
  }

  void open(const Job& job) {
    const SourceNeeds needs = needs_of(job);
    require(needs.views == 1 || std::ssize(job.source.cameras) == needs.views,
            "choose or calibrate both cameras, and the field will show");
    check_views(job);
    warnings_.clear();
    Cluster alone;
    auto source = std::make_unique<Source>(job, needs, *this);
    source->find_optics(units_ = job.output.units, job.compute, alone);
    source->find_backgrounds(alone);
    source_ = std::move(source);
    warnings_of_source_ = warnings_.size();
    masks_differ_ = false;
  }

  /// The pair with its frames, and with its field if that has been measured.
  Example& example(Job job, int pair) {
    if (!source_) open(job);
    if (masks_differ_ || measurers_.empty()) {
      examples_.clear();
      warnings_.resize(warnings_of_source_);
      if (masks_differ_) source_->set_masks(job);
      job.output.units = units_;
      Measurers measurers = std::exchange(measurers_, {});
      if (measurers.empty()) measurers = make_measurers(job, *source_, job.compute, 1, *this);
      teach(measurers, *source_);
      measurers_ = std::move(measurers);
      masks_differ_ = false;
    }
    pair = clamped(pair, source_->sequence());
    if (examples_.empty() || examples_[0].frames.pair != pair) examples_ = {{source_->load(pair), {}}};
    return examples_[0];
  }

  std::mutex turn_;
  std::atomic<bool> interrupted_ = false;
  std::vector<std::string> warnings_;
  std::size_t warnings_of_source_ = 0;  // the first of them, which outlast a change of the method's settings
  std::optional<Keys> keys_;
  bool masks_differ_ = false;  // from the source's
  std::array<std::optional<Listing>, 2> listings_;
  std::unique_ptr<Source> source_;
  Units units_;  // on the source's optics
  Measurers measurers_;
  std::vector<Example> examples_;  // the last pair, or none
};

Preview::Preview() : impl_(std::make_unique<Impl>()) {}
Preview::~Preview() = default;

ShownFrame Preview::frame(const Setup& setup, int pair, int exposure, FrameView view) {
  require(exposure == 0 || exposure == 1, "a pair has the exposures 0 and 1");
  return impl_->in_turn(setup, [&](const Job& job) {
    const auto [image, sequence] = impl_->frame(job, pair, exposure, view);
    return shown(image, static_cast<int>(sequence->pairs.size()));
  });
}

io::Stored Preview::field(const Setup& setup, int pair) {
  return impl_->in_turn(setup, [&](const Job& job) { return impl_->field(job, pair); });
}

std::vector<Hint> Preview::hints(const Setup& setup, int pair) {
  return impl_->in_turn(setup, [&](const Job& job) { return impl_->hints(job, pair); });
}

std::vector<Polygon> Preview::automatic_mask(const Setup& setup, int pair, FrameView view) {
  return impl_->in_turn(setup, [&](const Job& job) {
    const io::Image image = impl_->frame(job, pair, 0, view == FrameView::kRight ? view : FrameView::kLeft).first;
    const Solution found = blaming(image.path, [&] { return segment(image.view(), {}, job.compute); });
    return outlines_of(io::matrix_of(found.image) != 0);
  });
}

void Preview::interrupt() { impl_->interrupt(); }

}  // namespace eddyline::app
