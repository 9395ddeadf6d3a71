#include "live/session.hpp"

#include <fmt/chrono.h>

#include "io/console.hpp"
#include "io/text.hpp"
#include "options/names.hpp"
#include "run/masks.hpp"
#include "run/signals.hpp"

namespace eddyline::live {
namespace {

io::Path free_name_in(const io::Path& folder) {
  io::make_folder(folder);
  const std::string stem = fmt::format("live-{:%Y%m%d-%H%M%S}", fmt::localtime(std::time(nullptr)));
  io::Path path = folder / (stem + ".nc");
  for (int k = 2; io::exists(path); ++k) path = folder / fmt::format("{}-{}.nc", stem, k);
  return path;
}

}  // namespace

Session::Session(Setup setup, SharedBoard& board) : setup_(std::move(setup)), board_(board) {
  if (!setup_.mask.empty()) fixed_mask_ = io::read_image(setup_.mask).pixels != 0;
  if (!setup_.record.empty()) {
    if (io::extension_of(setup_.record) != ".nc")
      throw InvalidArgument(setup_.record + ": a recording must end in .nc");
    if (io::exists(setup_.record)) throw run::already_there(setup_.record, "another name");
    static_cast<void>(io::OutputFile(setup_.record));
  }
  board_.with([&](Board& shown) {
    shown.wishes.preset = setup_.piv.preset;
    shown.wishes.recording = !setup_.record.empty();
    shown.has_presets = setup_.piv.method == PivMethod::kAdaptive;
  });
}

void Session::run(Source& source) {
  std::exception_ptr failure;
  try {
    while (run::caught_signal == 0) {
      const std::optional<Shot> shot = source.next();
      if (!shot) break;
      if (!shot->pixels.empty() && !stream_) setup_.units.frame = {shot->pixels.cols, shot->pixels.rows};
      if (setup_.units.frame != Size{}) obey(board_.with([](const Board& shown) { return shown.wishes; }));
      if (!shot->pixels.empty()) take(*shot);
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

void Session::take(const Shot& shot) {
  const std::int64_t lost = shot.number - std::exchange(expected_, shot.number + 1);
  if (lost > 0 || applied_.paused) {
    stream_->restart();
    has_first_ = false;
  }
  const bool unpaired = setup_.stream.pairing == Pairing::kPairs && shot.number % 2 == 1 && !has_first_;
  if (!applied_.paused && !unpaired) {
    {
      const std::lock_guard lock(mutex_);
      shots_.emplace_back(stream_->counts().frames, shot);
      // A pair that takes long has lost its picture by the time it is done, and is shown over a later frame.
      const std::ptrdiff_t old = std::ssize(shots_) - 2 * setup_.stream.capacity - 8;
      if (old >= 0) shots_[old].second.pixels.release();
    }
    stream_->push(io::Image{{}, shot.pixels}.view(), shot.time);
    has_first_ = true;
  }
  const std::int64_t dropped = earlier_drops_ + stream_->counts().dropped;
  board_.with([&](Board& shown) {
    shown.lost += lost;
    shown.dropped = dropped;
  });
}

void Session::obey(const Wishes& wishes) {
  const Wishes before = std::exchange(applied_, wishes);
  const bool anew = !stream_ || wishes.preset != before.preset;
  if (before.recording && (!wishes.recording || anew)) stop_recording();
  if (anew) start_stream(wishes.preset);
  if (anew || wishes.polygons != before.polygons) apply_mask();
  if (wishes.recording && (!before.recording || anew)) start_recording();
}

void Session::start_stream(Preset preset) {
  if (stream_) earlier_drops_ += stream_->counts().dropped;
  stream_.reset();
  shots_.clear();
  has_first_ = false;
  setup_.piv.preset = preset;
  stream_.emplace(setup_.units.frame, setup_.piv, setup_.stream, setup_.compute,
                  [this](const TimedField& result) { deliver(result); });
  if (!stream_->backend().warning.empty()) io::tell("warning: " + stream_->backend().warning);
  board_.with([&](Board& shown) { shown.hardware = stream_->backend().hardware; });
}

void Session::apply_mask() {
  const Size frame = setup_.units.frame;
  if (fixed_mask_.empty() && applied_.polygons.empty()) return stream_->clear_mask();
  cv::Mat1b mask = fixed_mask_.empty() ? cv::Mat1b(frame.height, frame.width, uchar{0}) : fixed_mask_.clone();
  run::fill_polygons(applied_.polygons, mask);
  try {
    stream_->set_mask(io::Image{{}, mask}.view());
  } catch (const InvalidImage& error) {
    throw io::FileError(setup_.mask, error.what());
  }
}

void Session::start_recording() {
  io::Provenance settings = setup_.settings;
  for (auto& [key, value] : settings) {
    if (key == "preset") value = io::in_quotes(options::name_of(applied_.preset));
  }
  const std::lock_guard lock(mutex_);
  try {
    const io::Path path =
        setup_.record.empty() ? free_name_in(setup_.folder) : io::Path(std::exchange(setup_.record, ""));
    recorder_ = std::make_unique<io::NetcdfRecorder>(path, io::settings_text(settings));
    board_.with([&](Board& shown) {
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
    fmt::print("recorded      {} fields{}\n", recorder->count(),
               recorder->count() > 0 ? " to " + io::one_line(recorder->path().string()) : "");
    static_cast<void>(std::fflush(stdout));
  } catch (const io::FileError& error) {
    recording_failed(error);
  }
}

void Session::recording_failed(const io::FileError& error) {
  recording_failed_ = true;
  io::tell(std::string(error.what()) + "; the recording stops");
  board_.with([&](Board& shown) {
    shown.wishes.recording = false;
    shown.message = io::one_line(error.what());
  });
}

void Session::record(const TimedField& result, std::int64_t number) {
  if (!recorder_ || !board_.with([](const Board& shown) { return shown.wishes.recording; })) return;
  const std::int64_t pair = setup_.stream.pairing == Pairing::kPairs ? number / 2 : number;
  try {
    recorder_->append(io::tabulate(result.field, setup_.units, {}), static_cast<int>(pair + 1), number + 1,
                      result.time_a);
    board_.with([&](Board& shown) { shown.recorded = recorder_->count(); });
  } catch (const io::FileError& error) {
    recording_failed(error);
  }
}

void Session::deliver(const TimedField& result) {
  constexpr std::size_t kRateFields = 20;
  auto snapshot = std::make_shared<Snapshot>(Snapshot{0, result.field, {}});
  {
    const std::lock_guard lock(mutex_);
    while (shots_.front().first < result.frame) shots_.pop_front();
    snapshot->frame =
        std::ranges::find_if(shots_, [](const auto& kept) { return !kept.second.pixels.empty(); })->second.pixels;
    record(result, shots_.front().second.number);
  }
  deliveries_.push_back(clock_.seconds());
  if (deliveries_.size() > kRateFields) deliveries_.pop_front();
  const auto count = [&](Flag flag) { return static_cast<double>(std::ranges::count(result.field.flag, flag)); };
  const double valid =
      count(Flag::kMeasured) / std::max(static_cast<double>(result.field.flag.size()) - count(Flag::kMasked), 1.0);
  board_.with([&](Board& shown) {
    snapshot->serial = ++shown.fields;
    shown.latest = std::move(snapshot);
    shown.rate = static_cast<double>(deliveries_.size() - 1) / std::max(deliveries_.back() - deliveries_.front(), 1e-9);
    shown.latency = result.latency;
    shown.valid = valid;
  });
}

}  // namespace eddyline::live
