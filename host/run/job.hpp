// All that a user asked of `piv` or `flow`.
#pragma once

#include <variant>

#include "eddyline/flow.hpp"
#include "eddyline/piv.hpp"
#include "io/field_file.hpp"
#include "plot/backdrop.hpp"
#include "run/sequence.hpp"

namespace eddyline::run {

inline constexpr const char* kAutoMask = "auto";
inline constexpr const char* kMinimumBackground = "min";
inline constexpr const char* kMeanBackground = "mean";

inline bool is_estimated(const std::string& background) {
  return background == kMinimumBackground || background == kMeanBackground;
}

struct Job {
  std::vector<std::string> inputs;
  Selection selection;
  bool ensemble = false;
  std::array<std::string, 2> backgrounds;  // for each exposure: a file, or one of the two words above
  std::string mask;
  std::vector<std::vector<cv::Point2d>> polygons;

  std::variant<PivSettings, FlowSettings> method;
  Compute compute;

  std::string output;
  std::string format = ".csv";  // of the fields in a folder
  io::Units units;
  std::vector<io::Derived> derived;
  std::string plot;
  plot::Background plot_background = plot::Background::kSpeed;
  std::string occlusions;
  bool overwrite = false;
  bool resume = false;

  /// The options that repeat the run, as they are stored with its results.
  io::Provenance settings;

  bool is_flow() const { return std::holds_alternative<FlowSettings>(method); }
  bool flows_by(FlowMethod chosen) const { return is_flow() && std::get<FlowSettings>(method).method == chosen; }
  bool takes_blocks() const { return flows_by(FlowMethod::kTensor) || flows_by(FlowMethod::kSource); }

  io::Presentation presentation(Size frame) const {
    const auto roi = std::visit([](const auto& chosen) { return chosen.roi; }, method);
    return {{frame, units.scale, units.dt, units.y_up}, roi.value_or(Region{0, 0, frame.width, frame.height}), derived};
  }
};

/// The error for an output that would replace an earlier one.
inline InvalidArgument already_there(const std::string& path, const char* remedy) {
  return InvalidArgument{path + ": it holds earlier results; give " + remedy};
}

}  // namespace eddyline::run
