#include "app/live/session.hpp"

#include <fmt/chrono.h>

#include "app/outputs.hpp"
#include "app/provenance.hpp"
#include "app/source/masks.hpp"
#include "core/base/names.hpp"
#include "io/calibration/camera_file.hpp"
#include "io/text.hpp"

namespace eddyline::app {
namespace {

io::Path free_name_in(const io::Path& folder) {
  io::make_folder(folder);
  const std::string stem = fmt::format("live-{:%Y%m%d-%H%M%S}", fmt::localtime(std::time(nullptr)));
  io::Path path = folder / (stem + ".nc");
  for (int k = 2; io::exists(path); ++k) path = folder / fmt::format("{}-{}.nc", stem, k);
  return path;
}

}  // namespace

Session::Session(LiveJob job, SharedLiveState& state, Observer& observer)
    : job_(std::move(job)), observer_(observer), settings_(describe(options::table_of(job_.piv))), state_(state) {
  settings_.emplace_back("pairing", io::in_quotes(options::name_of(job_.stream.pairing)));
  if (!job_.camera.empty()) io::read_camera(job_.camera, Size());  // a fault of the file shows before the source opens
  if (job_.invert_mask && job_.mask.empty()) throw InvalidArgument("--invert-mask needs --mask");
  if (!job_.mask.empty()) {
    fixed_mask_ = io::read_mask(job_.mask).pixels != (job_.invert_mask ? 255 : 0);
    warn_if_uniform(job_.mask, fixed_mask_, observer);
  }
  if (!job_.record.empty()) {
    if (io::extension_of(job_.record) != ".nc") throw InvalidArgument(job_.record + ": a recording must end in .nc");
    if (io::exists(job_.record)) throw AlreadyThere({job_.record}, "another name");
    static_cast<void>(io::OutputFile(job_.record));
  }
  state_.with([&](LiveState& shown) {
    shown.controls.preset = job_.piv.preset;
    shown.controls.recording = !job_.record.empty();
    shown.has_presets = job_.piv.method == PivMethod::kAdaptive;
  });
}

void Session::run(live::Source& source) {
  std::exception_ptr failure;
  try {
    while (!observer_.cancelled()) {
      std::optional<live::LiveFrame> frame = source.next();
      if (!frame) break;
      if (!frame->skipped.empty()) observer_.skipped(frame->skipped);
      if (!frame->warning.empty()) observer_.warning(frame->warning);
      if (!frame->pixels.empty() && !stream_) begin(frame->pixels);
      if (!frame->pixels.empty() && rectifier_) frame->pixels = rectifier_->frame(frame->pixels);
      if (job_.units.frame != Size{}) obey(state_.with([](const LiveState& shown) { return shown.controls; }));
      if (!frame->pixels.empty()) take(*frame);
    }
    if (stream_) stream_->finish();
  } catch (const std::exception&) {
    failure = std::current_exception();
  }
  stream_.reset();
  stop_recording();
  if (failure) std::rethrow_exception(failure);
  if (recording_failed_) throw Error("a recording had to stop early");
}

void Session::begin(const cv::Mat& first) {
  const io::Image frame{job_.source, first};
  job_.units.frame = frame.size();
  if (!job_.camera.empty()) {
    const Camera camera = io::read_camera(job_.camera, frame.size());
    io::require_frame_of(camera, job_.camera, frame);
    if (!fixed_mask_.empty()) io::require_same_size(frame, {job_.mask, fixed_mask_});
    const Rectification on = rectification_of(std::span(&camera, 1), job_.units.scale, job_.piv.roi);
    job_.units.place(on);
    fixed_mask_ =
        rectifier_.emplace(camera, on, job_.compute, std::exchange(job_.piv.roi, std::nullopt)).mask(fixed_mask_);
    settings_.emplace_back("camera", io::in_quotes(std::filesystem::absolute(job_.camera).string()));
  }
  describe_units(job_.units, settings_);
}

void Session::take(const live::LiveFrame& frame) {
  const std::int64_t lost = frame.number - std::exchange(expected_, frame.number + 1);
  if (lost > 0 || applied_.paused) {
    stream_->restart();
    has_first_ = false;
  }
  const bool unpaired = job_.stream.pairing == Pairing::kPairs && frame.number % 2 == 1 && !has_first_;
  if (!applied_.paused && !unpaired) {
    {
      const std::lock_guard lock(mutex_);
      frames_.emplace_back(stream_->counts().frames, frame);
      // A pair that takes long has lost its picture by the time it is done, and is shown over a later frame.
      const std::ptrdiff_t old = std::ssize(frames_) - 2 * job_.stream.capacity - 8;
      if (old >= 0) frames_[old].second.pixels.release();
    }
    stream_->push(io::Image{{}, frame.pixels}.view(), frame.time);
    has_first_ = true;
  }
  const std::int64_t dropped = earlier_drops_ + stream_->counts().dropped;
  state_.with([&](LiveState& shown) {
    shown.lost += lost;
    shown.dropped = dropped;
  });
}

void Session::obey(const Controls& controls) {
  const Controls before = std::exchange(applied_, controls);
  const bool anew = !stream_ || controls.preset != before.preset;
  if (before.recording && (!controls.recording || anew)) stop_recording();
  if (anew) start_stream(controls.preset);
  if (anew || controls.polygons != before.polygons) apply_mask();
  if (controls.recording && (!before.recording || anew)) start_recording();
}

void Session::start_stream(Preset preset) {
  if (stream_) earlier_drops_ += stream_->counts().dropped;
  stream_.reset();
  frames_.clear();
  has_first_ = false;
  job_.piv.preset = preset;
  stream_.emplace(job_.units.frame, job_.piv, job_.stream, job_.compute,
                  [this](const TimedField& result) { deliver(result); });
  if (!stream_->backend().warning.empty()) observer_.warning(stream_->backend().warning);
  state_.with([&](LiveState& shown) { shown.hardware = stream_->backend().hardware; });
}

void Session::apply_mask() {
  const Size frame = job_.units.frame;
  if (fixed_mask_.empty() && applied_.polygons.empty()) return stream_->clear_mask();
  cv::Mat1b mask = fixed_mask_.empty() ? cv::Mat1b(frame.height, frame.width, uchar{0}) : fixed_mask_.clone();
  fill_polygons(applied_.polygons, mask);
  try {
    stream_->set_mask(io::Image{{}, mask}.view());
  } catch (const InvalidImage& error) {
    throw io::FileError(job_.mask, error.what());
  }
}

void Session::start_recording() {
  io::Provenance settings = settings_;
  for (auto& [key, value] : settings) {
    if (key == "preset") value = io::in_quotes(options::name_of(applied_.preset));
  }
  const std::lock_guard lock(mutex_);
  try {
    const io::Path path = job_.record.empty() ? free_name_in(job_.folder) : io::Path(std::exchange(job_.record, ""));
    recorder_ = std::make_unique<io::NetcdfRecorder>(path, io::settings_text(settings));
    state_.with([&](LiveState& shown) {
      shown.recording = io::one_line(path.filename().string());
      shown.recorded = 0;
      shown.message.clear();
    });
  } catch (const io::FileError& error) {
    recording_failed(error);
  }
}

void Session::stop_recording() {
  const std::lock_guard lock(mutex_);
  const std::unique_ptr<io::NetcdfRecorder> recorder = std::move(recorder_);
  if (!recorder) return;
  try {
    recorder->close();
    observer_.fact("recorded",
                   fmt::format("{} fields{}", recorder->count(),
                               recorder->count() > 0 ? " to " + io::one_line(recorder->path().string()) : ""));
  } catch (const io::FileError& error) {
    recording_failed(error);
  }
}

void Session::recording_failed(const io::FileError& error) {
  recording_failed_ = true;
  observer_.skipped(std::string(error.what()) + "; the recording stops");
  state_.with([&](LiveState& shown) {
    shown.controls.recording = false;
    shown.message = io::one_line(error.what());
  });
}

void Session::record(const TimedField& result, std::int64_t number) {
  if (!recorder_ || !state_.with([](const LiveState& shown) { return shown.controls.recording; })) return;
  const std::int64_t pair = job_.stream.pairing == Pairing::kPairs ? number / 2 : number;
  try {
    recorder_->append(tabulate(result.field, job_.units, {}), static_cast<int>(pair + 1), number + 1, result.time_a);
    state_.with([&](LiveState& shown) { shown.recorded = recorder_->count(); });
  } catch (const io::FileError& error) {
    recording_failed(error);
  }
}

void Session::deliver(const TimedField& result) {
  constexpr std::size_t kRateFields = 20;
  auto snapshot = std::make_shared<Snapshot>(Snapshot{0, result.field, {}, job_.units});
  {
    const std::lock_guard lock(mutex_);
    while (frames_.front().first < result.frame) frames_.pop_front();
    snapshot->frame =
        std::ranges::find_if(frames_, [](const auto& kept) { return !kept.second.pixels.empty(); })->second.pixels;
    record(result, frames_.front().second.number);
  }
  deliveries_.push_back(clock_.seconds());
  if (deliveries_.size() > kRateFields) deliveries_.pop_front();
  const auto count = [&](Flag flag) { return static_cast<double>(std::ranges::count(result.field.flag, flag)); };
  const double valid =
      count(Flag::kMeasured) / std::max(static_cast<double>(result.field.flag.size()) - count(Flag::kMasked), 1.0);
  state_.with([&](LiveState& shown) {
    snapshot->serial = ++shown.fields;
    shown.latest = std::move(snapshot);
    shown.rate = static_cast<double>(deliveries_.size() - 1) / std::max(deliveries_.back() - deliveries_.front(), 1e-9);
    shown.latency = result.latency;
    shown.valid = valid;
  });
}

void run(const LiveJob& job, SharedLiveState& state, Observer& observer, const std::function<void()>& opened) {
  state.with([&](LiveState& shown) { shown.source = io::one_line(job.source); });
  Session session(job, state, observer);
  std::unique_ptr<live::Source> source = live::open_source(job.source, job.raw, job.device);
  if (job.stream.pairing == Pairing::kPairs && source->has_camera_clock())
    source = live::align_pulses(std::move(source));
  if (observer.cancelled()) return;
  opened();
  const auto end = [&](const std::string& cause) {
    const LiveState last = state.with([&](LiveState& shown) {
      shown.message = io::one_line(cause);
      shown.ended = true;
      shown.controls.recording = false;
      return shown;
    });
    observer.fact("measured",
                  fmt::format("{} fields; {} pairs dropped, {} frames lost", last.fields, last.dropped, last.lost));
  };
  try {
    session.run(*source);
  } catch (const InvalidImage& error) {
    end(error.what());
    throw io::FileError(job.source, error.what());
  } catch (const std::exception& error) {
    end(error.what());
    throw;
  }
  const char* cause = observer.cancelled() ? "it was stopped" : "the source has ended";
  end(cause);
  observer.fact("end", cause);
}

}  // namespace eddyline::app
