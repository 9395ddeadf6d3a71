#include "piv/checks.hpp"

#include <algorithm>
#include <cstdlib>
#include <string>

namespace eddyline {
namespace {

std::string text(Size size) { return std::to_string(size.width) + " x " + std::to_string(size.height); }

void require(bool condition, const char* message) {
  if (!condition) throw InvalidArgument(message);
}

void check_frame_size(Size frame) {
  if (std::min(frame.width, frame.height) < kMinFrameSide) {
    throw InvalidImage("a frame of " + text(frame) + " pixels is too small: each side needs at least " +
                       std::to_string(kMinFrameSide));
  }
  if (std::max(frame.width, frame.height) > kMaxFrameSide ||
      std::int64_t{frame.width} * frame.height > kMaxFramePixels) {
    throw InvalidImage("a frame of " + text(frame) + " pixels is too large: the limit is " +
                       std::to_string(kMaxFramePixels) + " pixels, and " + std::to_string(kMaxFrameSide) +
                       " on a side");
  }
}

void check_fft(const FftSettings& fft, Size region) {
  require(!fft.windows.empty() && fft.windows.size() <= 16, "give between 1 and 16 windows");
  require(std::ranges::all_of(fft.windows, [](int side) { return side >= 8 && side <= 512 && side % 2 == 0; }),
          "each window must be an even number of pixels from 8 to 512");
  require(std::ranges::is_sorted(fft.windows, std::greater<>()), "windows must not grow from one pass to the next");
  require(fft.overlap >= 0 && fft.overlap <= 0.875, "the overlap must be a fraction from 0 to 0.875");
  if (fft.windows.back() > std::min(region.width, region.height)) {
    throw InvalidArgument("the last window, " + std::to_string(fft.windows.back()) + " pixels, does not fit in " +
                          text(region));
  }
}

void check_variational(const VariationalSettings& variational) {
  require(variational.radius >= 3 && variational.radius <= 32, "the window radius must be from 3 to 32 pixels");
  require(variational.noise >= 0.1 && variational.noise <= 1000, "the error model's noise must be from 0.1 to 1000");
}

}  // namespace

Region check_settings(Size frame, const PivSettings& settings) {
  check_frame_size(frame);
  const Region region = settings.roi.value_or(Region{0, 0, frame.width, frame.height});
  if (std::min(region.width, region.height) < kMinFrameSide) {
    throw InvalidArgument("the region of interest needs at least " + std::to_string(kMinFrameSide) +
                          " pixels on each side");
  }
  if (region.x < 0 || region.y < 0 || region.x > frame.width - region.width ||
      region.y > frame.height - region.height) {
    throw InvalidArgument("the region of interest reaches outside the frame of " + text(frame) + " pixels");
  }
  require(settings.method <= PivMethod::kVariational && settings.preset <= Preset::kAccurate &&
              settings.anchor <= Anchor::kFirst,
          "unknown method, preset or anchor");
  require(settings.max_displacement >= 1 && settings.max_displacement <= 1024,
          "the largest displacement must be from 1 to 1024 pixels");
  require(!settings.incompressible || settings.method == PivMethod::kAdaptive,
          "only the adaptive method can penalise divergence");
  require(!settings.report_windows || settings.method != PivMethod::kFft,
          "the fft method has no adapted windows to report");
  if (settings.method == PivMethod::kFft) check_fft(settings.fft, {region.width, region.height});
  if (settings.method == PivMethod::kVariational) check_variational(settings.variational);
  return region;
}

void check_layout(const ImageView& image, Size frame, std::string_view name) {
  const auto refuse = [&](const std::string& cause) { throw InvalidImage(std::string(name) + cause); };
  if (image.data() == nullptr) refuse(" has no pixels");
  if (image.type() > PixelType::kFloat32) refuse(" has an unknown pixel type");
  if (image.size() != frame)
    refuse(" is " + text(image.size()) + " pixels, but the engine was made for " + text(frame));
  if (std::abs(image.stride()) < frame.width * image.pixel_bytes())
    refuse(" has a stride shorter than a row; it counts bytes");
  if (image.stride() % image.pixel_bytes() != 0 ||
      reinterpret_cast<std::uintptr_t>(image.data()) % image.pixel_bytes() != 0) {
    refuse(" has rows that are not aligned to its pixel type");
  }
}

}  // namespace eddyline
