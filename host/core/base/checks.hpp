// Checks of what a caller gives.
#pragma once

#include <string>

#include "eddyline/error.hpp"
#include "eddyline/image.hpp"

namespace eddyline {

inline void require(bool condition, const char* message) {
  if (!condition) throw InvalidArgument(message);
}

inline bool within(double value, double low, double high) { return value >= low && value <= high; }

inline std::string size_text(Size size) { return std::to_string(size.width) + " x " + std::to_string(size.height); }

}  // namespace eddyline
