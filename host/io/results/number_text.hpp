// Numbers in a table of text.
#pragma once

#include <fmt/compile.h>

#include <array>
#include <cmath>

#include "core/base/units.hpp"

namespace eddyline::io {

/// A surveyed origin may lie far away.
inline int position_digits(const Units& units) { return units.placement ? 12 : 10; }

/// Appends a separator and what "%.*g" gives, for at most nine digits. Without an exponent, it writes the digits of the
/// rounded whole number itself, which is several times quicker.
inline void append_number(fmt::memory_buffer& text, char separator, float value, int digits) {
  static constexpr std::array<double, 14> kPowers{1,   1e1, 1e2, 1e3,  1e4,  1e5,  1e6,
                                                  1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13};
  text.push_back(separator);
  const double size = std::fabs(value);
  if (!(size >= 1e-4 && size < kPowers[digits] - 1)) {
    fmt::format_to(fmt::appender(text), "{:.{}g}", value, digits);
    return;
  }
  int decimals = digits + 3;
  for (int k = 1; k < digits + 4; ++k) decimals -= size * kPowers[k] >= kPowers[digits] ? 1 : 0;
  auto whole = static_cast<std::uint32_t>(std::lrint(size * kPowers[decimals]));
  for (; decimals > 0 && whole % 10 == 0; --decimals) whole /= 10;
  std::array<char, 16> number{};
  char* const end = number.data() + number.size();
  char* first = end;
  for (int place = 0; place <= decimals || whole > 0; ++place, whole /= 10) {
    if (place == decimals && place > 0) *--first = '.';
    *--first = static_cast<char>('0' + whole % 10);
  }
  if (value < 0) *--first = '-';
  text.append(first, end);
}

}  // namespace eddyline::io
