#include "core/api/c/options.hpp"

#include <cstring>

#include "core/api/c/calls.hpp"

namespace eddyline::c {
namespace {

/// Copies a setting from C++ to C, or back.
template <bool ToC>
struct Link {
  template <class Plain, class Setting>
  void operator()(Plain& plain, Setting& setting) const {
    if constexpr (ToC) {
      plain = static_cast<Plain>(setting);
    } else if constexpr (std::is_enum_v<Setting>) {
      setting = enumerator_of<Setting>(plain);
    } else {
      setting = static_cast<Setting>(plain);
    }
  }
};

template <bool ToC, class Options>
void link_common(Options& options, Compute& compute, auto& settings) {
  const Link<ToC> link;
  link(options.backend, compute.backend);
  link(options.threads, compute.threads);
  link(options.device, compute.device);
  link(options.method, settings.method);
  link(options.anchor, settings.anchor);
  const auto [x, y, width, height] = options.roi;
  if (!ToC && (x | y | width | height) != 0) settings.roi = Region{x, y, width, height};
}

template <bool ToC>
void link_all(eddyline_piv_options& options, Compute& compute, PivSettings& settings) {
  const Link<ToC> link;
  link_common<ToC>(options, compute, settings);
  link(options.preset, settings.preset);
  link(options.max_displacement, settings.max_displacement);
  link(options.incompressible, settings.incompressible);
  link(options.report_windows, settings.report_windows);
  link(options.variational_fixed_windows, settings.variational.fixed_windows);
  link(options.variational_from_rest, settings.variational.from_rest);
  link(options.variational_radius, settings.variational.radius);
  link(options.variational_noise_level, settings.variational.noise_level);
  link(options.fft_overlap, settings.fft.overlap);
  link(options.fixed_windows, settings.fixed_windows);
  link(options.radius, settings.radius);
  if constexpr (ToC) {
    std::ranges::copy(settings.fft.windows, options.fft_windows);
  } else {
    settings.fft.windows.assign(options.fft_windows, std::ranges::find(options.fft_windows, 0));
  }
}

template <bool ToC>
void link_all(eddyline_flow_options& options, Compute& compute, FlowSettings& settings) {
  const Link<ToC> link;
  link_common<ToC>(options, compute, settings);
  if (settings.method > FlowMethod::kDivCurl) throw InvalidArgument("unknown method");
  link(options.warps, settings.warps);
  link(options.median, settings.median);
  link(options.max_iterations, settings.max_iterations);
  link(options.cross_check, settings.cross_check);
  link(options.sweep, settings.sweep);
  link(options.scheme, settings.scheme);
  link(options.damping, settings.damping);
  link(options.smoothness, settings.smoothness);
  link(options.gradient_weight, settings.gradient_weight);
  link(options.presmoothing, settings.presmoothing);
  link(options.pyramid_factor, settings.pyramid_factor);
  link(options.tolerance, settings.tolerance);
}

template <bool ToC>
void link_all(eddyline_stream_options& options, Compute& /*compute*/, StreamSettings& settings) {
  const Link<ToC> link;
  link(options.pairing, settings.pairing);
  link(options.capacity, settings.capacity);
  link(options.when_full, settings.when_full);
}

// The size of the caller's options tells which members it knows. A new member must therefore change that size, and
// could not if the struct ended in padding. After adding one, name it here.
static_assert(offsetof(eddyline_piv_options, radius) + sizeof(double) == sizeof(eddyline_piv_options));
static_assert(offsetof(eddyline_flow_options, tolerance) + sizeof(double) == sizeof(eddyline_flow_options));
static_assert(offsetof(eddyline_stream_options, unused) + sizeof(std::int32_t) == sizeof(eddyline_stream_options));

/// The sizes in the first release.
constexpr std::size_t first_size(const eddyline_piv_options& /*options*/) {
  return offsetof(eddyline_piv_options, fft_overlap) + sizeof(double);
}
constexpr std::size_t first_size(const eddyline_flow_options& /*options*/) {
  return offsetof(eddyline_flow_options, tolerance) + sizeof(double);
}
constexpr std::size_t first_size(const eddyline_stream_options& /*options*/) {
  return offsetof(eddyline_stream_options, unused) + sizeof(std::int32_t);
}

/// Complete options with the defaults of `settings`, for a caller whose version of the struct has `size` bytes.
template <class Options, class Settings>
Options defaults(std::size_t size, Settings settings) {
  Options options{};
  if (size < first_size(options) || size > sizeof(Options))
    throw InvalidArgument("the options were not initialised, or are those of a newer Eddyline");
  options.size = size;
  Compute compute;
  link_all<true>(options, compute, settings);
  return options;
}

template <class Options, class Settings>
void initialise(Options* options, std::size_t size, const Settings& settings) {
  const auto whole = defaults<Options>(size, settings);
  std::memcpy(&given(options, "options"), &whole, size);
}

template <class Settings, class Options>
Chosen<Settings> read_options(const Options* options) {
  Chosen<Settings> chosen{Settings(), Compute()};
  if (options == nullptr) return chosen;
  auto whole = defaults<Options>(options->size, chosen.settings);
  std::memcpy(&whole, options, options->size);
  link_all<false>(whole, chosen.compute, chosen.settings);
  return chosen;
}

}  // namespace

Chosen<PivSettings> chosen_by(const eddyline_piv_options* options) { return read_options<PivSettings>(options); }
Chosen<FlowSettings> chosen_by(const eddyline_flow_options* options) { return read_options<FlowSettings>(options); }
StreamSettings settings_of(const eddyline_stream_options* options) {
  return read_options<StreamSettings>(options).settings;
}

}  // namespace eddyline::c

namespace c = eddyline::c;

eddyline_status eddyline_piv_options_init(eddyline_piv_options* options, size_t size) {
  return c::guarded([&] { c::initialise(options, size, eddyline::PivSettings()); });
}

eddyline_status eddyline_flow_options_init(eddyline_flow_options* options, size_t size, int32_t method) {
  return c::guarded(
      [&] { c::initialise(options, size, eddyline::FlowSettings(c::enumerator_of<eddyline::FlowMethod>(method))); });
}

eddyline_status eddyline_stream_options_init(eddyline_stream_options* options, size_t size) {
  return c::guarded([&] { c::initialise(options, size, eddyline::StreamSettings()); });
}
