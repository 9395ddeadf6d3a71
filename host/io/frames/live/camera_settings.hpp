// What a live camera is set to before it starts. Whatever is left out stays as the camera has it.
#pragma once

#include "core/base/settings.hpp"

namespace eddyline::live {

struct CameraSettings {
  std::optional<double> exposure{};  // s
  std::optional<double> gain{};      // dB
  std::optional<Region> sensor_region{};
  std::optional<double> frame_rate{};  // per second
  std::string pixel_format{};
};

/// These bounds only keep out nonsense. The camera's own are checked once it is open.
inline options::Table table_of(CameraSettings& s) {
  using options::number_into;
  return {{"exposure", number_into(s.exposure, 1e-9, 1e4), "GenICam: the exposure time, in seconds"},
          {"gain", number_into(s.gain, 0, 1e4), "GenICam: the gain, in dB"},
          {"sensor-region", &s.sensor_region, "GenICam: read out only this part of the sensor, in px"},
          {"frame-rate", number_into(s.frame_rate, 1e-3, 1e7),
           "GenICam, webcam: frames per second; the camera then runs without its trigger"},
          {"pixel-format", options::text_into(s.pixel_format, "NAME"),
           "GenICam: Mono8, Mono10, Mono10p, Mono12, Mono12p, Mono14 or Mono16"}};
}

}  // namespace eddyline::live
