// What a user chooses of a calibration.
#pragma once

#include <cstdint>

namespace eddyline::calibration {

enum class TargetKind : std::uint8_t { kDots, kCheckerboard, kCharuco };
enum class Model : std::uint8_t { kAuto, kPinhole, kPolynomial, kPlane, kFisheye };

}  // namespace eddyline::calibration
