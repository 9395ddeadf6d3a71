// All that a user asked of `piv`, `flow`, `track` or `stereo`.
#pragma once

#include <variant>

#include "app/observer.hpp"
#include "core/base/settings.hpp"
#include "eddyline/stereo.hpp"
#include "io/frames/selection.hpp"
#include "io/plot/background.hpp"
#include "io/results/field_file.hpp"

namespace eddyline::app {

inline constexpr const char* kAutoMask = "auto";
inline constexpr const char* kMinimumBackground = "min";
inline constexpr const char* kMeanBackground = "mean";

inline bool is_estimated(const std::string& background) {
  return background == kMinimumBackground || background == kMeanBackground;
}

/// A path that a settings file in `folder` gives for `key`. The words above are no paths.
inline std::string path_in_settings(const std::string& key, const std::string& word, const io::Path& folder) {
  const bool special =
      key.starts_with("mask") ? word == kAutoMask : key.starts_with("background") && is_estimated(word);
  return special || word.empty() ? word : (folder / word).string();
}

struct Corner {
  double x = 0;
  double y = 0;

  bool operator==(const Corner&) const = default;
};
using Polygon = std::vector<Corner>;
inline constexpr double kFarthestCorner = 2.0 * kMaxFrameSide;  // px
/// From X,Y,X,Y,X,Y and so on. It throws InvalidArgument.
Polygon polygon_of(const std::string& text);

enum class Command : std::uint8_t { kPiv, kFlow, kTrack, kStereo };
inline const std::vector<std::string> kCommandNames{"piv", "flow", "track", "stereo"};

struct Job {
  /// With the defaults of that command.
  explicit Job(Command which) : command(which) {
    if (which == Command::kStereo) plot_background = plot::Background::kW;
    if (which != Command::kFlow) return;
    method = FlowSettings();
    plot_background = plot::Background::kWheel;
  }

  Command command;
  std::vector<std::string> inputs;
  io::Selection selection;
  std::string channel;  // as io::Channel::named takes it, or empty
  bool ensemble = false;
  std::array<std::string, 2> backgrounds;  // for each exposure: a file, or one of the two words above
  bool has_second_background = false;      // or else the first serves both
  std::string mask;
  bool invert_mask = false;
  std::vector<Polygon> polygons;

  std::vector<std::string> cameras;  // none, one, or for stereo the left and the right
  bool self_calibrate = false;
  std::vector<std::string> corrected_cameras;  // to save
  // Stereo's right camera takes these in place of the above.
  std::string right_background;
  std::string right_mask;
  std::vector<Polygon> right_polygons;

  std::variant<PivSettings, FlowSettings> method;
  SpanSettings span{.span = 2};
  Compute compute;
  bool no_mpi = false;  // work alone, also where a launcher has started several processes

  std::string output;
  std::string format = ".csv";  // of the fields in a folder
  Units units;
  bool dt_from_files = false;
  std::vector<Derived> derived;
  std::string plot;
  plot::Background plot_background = plot::Background::kSpeed;
  std::string occlusions;
  std::optional<double> bin;  // px
  bool overwrite = false;
  bool resume = false;

  /// The options that repeat the run, as they are stored with its results. `run` fills it.
  io::Provenance settings;
  /// What `run` has found out about the cameras: their models with the sheet that is used, and that sheet's fit.
  std::vector<Camera> optics;
  std::optional<SheetFit> sheet_fit;

  io::Channel chosen_channel() const { return channel.empty() ? io::Channel() : io::Channel::named(channel); }
  bool is_stereo() const { return command == Command::kStereo; }
  /// Stereo's engine dewarps for itself, and particles are tracked in the camera's frame.
  bool needs_dewarped_frames() const { return !cameras.empty() && !is_stereo() && command != Command::kTrack; }
  bool is_flow() const { return std::holds_alternative<FlowSettings>(method); }
  bool flows_by(FlowMethod chosen) const { return is_flow() && std::get<FlowSettings>(method).method == chosen; }
  bool takes_blocks() const { return flows_by(FlowMethod::kTensor) || flows_by(FlowMethod::kSource); }

  bool takes_spans() const { return span.span != 2 || span.acceleration; }
  /// Whether a field needs more frames than those of its pair.
  bool takes_neighbours() const { return takes_blocks() || takes_spans(); }
  /// One that solves several pairs together cannot scale each to its own interval.
  bool needs_even_intervals() const { return ensemble || takes_neighbours(); }

  std::optional<Region>& roi() {
    return std::visit([](auto& chosen) -> std::optional<Region>& { return chosen.roi; }, method);
  }

  io::Presentation presentation(Size frame) const {
    if (units.placement) return {units, {0, 0, units.frame.width, units.frame.height}, derived};
    const auto region = std::visit([](const auto& chosen) { return chosen.roi; }, method);
    return {
        {frame, units.scale, units.dt, units.y_up}, region.value_or(Region{0, 0, frame.width, frame.height}), derived};
  }
};

/// The settings of a job beside its Compute, in the groups that a help text shows.
options::Table input_table(Job& job);
options::Table output_table(Job& job);
options::Table method_table(Job& job);
inline options::Table table_of(Job& job) { return input_table(job) + output_table(job); }

/// What a job left out. It has told the observer why.
struct Outcome {
  int pairs = 0;
  int skipped_pairs = 0;
  int frames = 0;
  int unpaired_frames = 0;
};

/// Measures one pair, an ensemble or a whole sequence, and writes the results.
Outcome run(Job job, Observer& observer);

/// The error for an output that would replace an earlier one.
class AlreadyThere : public InvalidArgument {
 public:
  AlreadyThere(const std::string& path, const char* remedy)
      : InvalidArgument(path + ": it holds earlier results; give " + remedy), length_(path.size()) {}
  std::string path() const { return {what(), length_}; }

 private:
  std::size_t length_;
};

/// Throws AlreadyThere if something is at `path` and the job has no leave to overwrite it.
inline void refuse_to_replace(const std::string& path, bool overwrite) {
  if (!overwrite && io::exists(path)) throw AlreadyThere(path, "--overwrite to replace them");
}

}  // namespace eddyline::app
