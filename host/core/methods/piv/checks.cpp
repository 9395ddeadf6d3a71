#include "core/methods/piv/checks.hpp"

#include <algorithm>
#include <string>

#include "core/compute/frame_input.hpp"

namespace eddyline {
namespace {

void check_fft(const FftSettings& fft, Size region) {
  require(!fft.windows.empty() && fft.windows.size() <= 16, "give between 1 and 16 windows");
  require(std::ranges::all_of(fft.windows, [](int side) { return side >= 8 && side <= 512 && side % 2 == 0; }),
          "each window must be an even number of pixels from 8 to 512");
  require(std::ranges::is_sorted(fft.windows, std::greater<>()), "windows must not grow from one pass to the next");
  require(fft.overlap >= 0 && fft.overlap <= 0.875, "the overlap must be a fraction from 0 to 0.875");
  if (fft.windows.back() > std::min(region.width, region.height)) {
    throw InvalidArgument("the last window, " + std::to_string(fft.windows.back()) + " pixels, does not fit in " +
                          size_text(region));
  }
}

void check_radius(double radius) {
  require(radius >= 3 && radius <= 32, "the window radius must be from 3 to 32 pixels");
}

void check_variational(const VariationalSettings& variational) {
  check_radius(variational.radius);
  require(variational.noise_level >= 0.1 && variational.noise_level <= 1000,
          "the noise level must be from 0.1 to 1000");
}

}  // namespace

VariationalSettings variational_settings(const PivSettings& settings) {
  VariationalSettings merged = settings.variational;
  merged.fixed_windows = merged.fixed_windows || settings.fixed_windows;
  if (merged.radius == VariationalSettings().radius) merged.radius = settings.radius;
  return merged;
}

Region check_settings(Size frame, const PivSettings& settings) {
  const Region region = check_region(frame, settings.roi);
  require(settings.method <= PivMethod::kVariational && settings.preset <= Preset::kAccurate &&
              settings.anchor <= Anchor::kFirst,
          "unknown method, preset or anchor");
  require(settings.max_displacement >= 1 && settings.max_displacement <= 1024,
          "the largest displacement must be from 1 to 1024 pixels");
  require(!settings.incompressible || settings.method == PivMethod::kAdaptive,
          "only the adaptive method can penalise divergence");
  require(!settings.report_windows || settings.method != PivMethod::kFft,
          "the fft method has no adapted windows to report");
  require(!settings.fixed_windows || settings.method != PivMethod::kFft,
          "the fft method has no Gaussian windows to fix");
  if (settings.method == PivMethod::kFft) check_fft(settings.fft, {region.width, region.height});
  if (settings.method == PivMethod::kVariational) check_variational(variational_settings(settings));
  if (settings.method == PivMethod::kAdaptive && settings.fixed_windows) check_radius(settings.radius);
  return region;
}

}  // namespace eddyline
