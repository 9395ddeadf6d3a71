// A live field with all that belongs to it. It is never changed, so every thread may hold it.
#pragma once

#include <opencv2/core.hpp>

#include "app/live.hpp"
#include "io/results/settings.hpp"

namespace eddyline::app {

/// What fields share until the preset is changed.
struct LiveSetting {
  Units units;
  io::Provenance settings;
};

struct Snapshot {
  std::int64_t serial = 0;
  std::int64_t pair = 0;  // from 0
  Field field;
  std::shared_ptr<const Readings> readings;
  std::shared_ptr<const LiveSetting> setting;
  cv::Mat shown;               // the first frame, in the field's pixels
  std::array<cv::Mat, 2> raw;  // both as the camera gave them
  cv::Mat1b raw_mask;

  std::size_t bytes() const {
    constexpr std::size_t kArrays = 6;  // of a field
    return kArrays * sizeof(float) * field.flag.size() + 2 * shown.total() * shown.elemSize();
  }
};

using SharedSnapshot = std::shared_ptr<const Snapshot>;

}  // namespace eddyline::app
