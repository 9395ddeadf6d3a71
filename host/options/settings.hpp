// Every setting under its one name. The command line makes its options from these tables, a result its record of
// them, and Python its keywords, with _ for -.
#pragma once

#include <type_traits>
#include <variant>

#include "options/names.hpp"

namespace eddyline::options {

struct Choice {
  template <class Value>
  requires std::is_enum_v<Value> Choice(Value* value)
      : words(words_of(names_of(*value))), index(reinterpret_cast<std::uint8_t*>(value)) {}

  std::vector<std::string> words;
  std::uint8_t* index;
};

struct Setting {
  const char* key;
  std::variant<bool*, int*, double*, Choice, std::vector<int>*, std::optional<double>*, std::optional<Region>*> value;
  const char* help;
  /// Null if the setting has an effect beside the others as they are. Else what it needs, and giving it is an error.
  const char* needs = nullptr;
};

using Table = std::vector<Setting>;

inline const char* only(bool applies, const char* needs) { return applies ? nullptr : needs; }

inline constexpr const char* kRoiHelp = "Measure only this region, in px from the top left";
inline constexpr const char* kAnchorHelp = "Vectors sit half-way between the frames, or at the first";

inline Table table_of(Compute& s) {
  return {{"backend", &s.backend, "Where to compute"},
          {"threads", &s.threads, "CPU threads; 0 takes every core"},
          {"device", &s.device, "The number of the GPU"}};
}

inline Table table_of(PivSettings& s) {
  const char* adaptive = only(s.method == PivMethod::kAdaptive, "the method adaptive");
  const char* fft = only(s.method == PivMethod::kFft, "the method fft");
  const char* not_fft = only(fft != nullptr, "another method than fft");
  const char* variational = only(s.method == PivMethod::kVariational, "the method variational");
  return {
      {"method", &s.method, "The presets belong to adaptive"},
      {"preset", &s.preset, "Speed against accuracy", adaptive},
      {"max-displacement", &s.max_displacement, "To search for, in px; fft finds a third of its first window", not_fft},
      {"roi", &s.roi, kRoiHelp},
      {"anchor", &s.anchor, kAnchorHelp},
      {"incompressible", &s.incompressible, "Penalise divergence; for planar flows only", adaptive},
      {"report-windows", &s.report_windows, "Write and draw each vector's window", not_fft},
      {"windows", &s.fft.windows, "fft: the window's side in each pass, in px", fft},
      {"overlap", &s.fft.overlap, "fft: of neighbouring windows, as a fraction", fft},
      {"radius", &s.variational.radius, "variational: of the first windows, in px", variational},
      {"fixed-windows", &s.variational.fixed_windows, "variational: do not adapt them", variational},
      {"noise-level", &s.variational.noise_level, "variational: higher gives larger windows", variational},
      {"from-rest", &s.variational.from_rest, "variational: start from zero, not from the fast field", variational}};
}

inline Table table_of(StreamSettings& s) {
  return {{"pairing", &s.pairing, "1-2, 2-3; or 1-2, 3-4"},
          {"capacity", &s.capacity, "Pairs that may wait to be measured"},
          {"when-full", &s.when_full, "Wait for room, or drop the oldest pair"}};
}

inline Table table_of(FlowSettings& s) {
  const char* bregman = only(s.method <= FlowMethod::kBrox, "the method robust, osb or brox");
  const char* wave = only(s.method == FlowMethod::kAccelerated, "the method accelerated");
  return {{"method", &s.method, "The energy and its solver; each has its own defaults for the rest"},
          {"smoothness", &s.smoothness, "The regulariser's weight"},
          {"gradient-weight", &s.gradient_weight, "Of gradient constancy"},
          {"presmoothing", &s.presmoothing, "A Gaussian's sigma, in px"},
          {"pyramid-factor", &s.pyramid_factor, "The size of a level over the next finer one's"},
          {"warps", &s.warps, "Solves on each level"},
          {"median", &s.median, "The filter after each solve"},
          {"tolerance", &s.tolerance, "A solve ends when its step is smaller, in px"},
          {"max-iterations", &s.max_iterations, "Of each solve"},
          {"cross-check", &s.cross_check, "Also solve backwards, and flag occluded pixels"},
          {"roi", &s.roi, kRoiHelp},
          {"anchor", &s.anchor, kAnchorHelp},
          {"sweep", &s.sweep, "robust, osb, brox: the inner solve", bregman},
          {"scheme", &s.scheme, "accelerated: of the time steps", wave},
          {"damping", &s.damping, "accelerated: of the wave", wave}};
}

/// Call it when a table's first setting has been given, and before the others: it may bring its own defaults.
template <class Settings>
void take_defaults(Settings& settings) {
  if constexpr (std::is_same_v<Settings, FlowSettings>) settings = FlowSettings(settings.method);
}

}  // namespace eddyline::options
