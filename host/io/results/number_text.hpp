// Numbers in a table of text.
#pragma once

#include <fmt/compile.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cmath>
#include <cstring>

#include "core/base/units.hpp"

namespace eddyline::io {

/// A surveyed origin may lie far away.
inline int position_digits(const Units& units) { return units.placement ? 12 : 10; }

/// The eight decimal digits of a number below 10^8, one in each byte, with the first in the lowest. Each step halves
/// all groups of digits at once.
inline std::uint64_t decimal_digits(std::uint64_t number) {
  const std::uint64_t fours = number / 10000 | number % 10000 << 32;
  const std::uint64_t hundreds = fours * 10486 >> 20 & 0x7F'0000'007F;  // 10486 / 2^20 is 1 / 100 closely enough
  const std::uint64_t twos = hundreds | (fours - 100 * hundreds) << 16;
  const std::uint64_t tens = twos * 103 >> 10 & 0x000F'000F'000F'000F;
  return tens | (twos - 10 * tens) << 8;
}

/// Appends a separator and what "%.*g" gives, for at most nine digits. Up to seven digits without an exponent, it
/// writes those of the rounded whole number itself, with no branch that depends on them, which is many times quicker.
inline void append_number(fmt::memory_buffer& text, char separator, float value, int digits) {
  static constexpr std::array<double, 14> kPowers{1,   1e1, 1e2, 1e3,  1e4,  1e5,  1e6,
                                                  1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13};
  text.push_back(separator);
  const double size = std::fabs(value);
  if (!(digits < 8 && size >= 1e-4 && size < kPowers[digits] - 1)) {
    fmt::format_to(fmt::appender(text), "{:.{}g}", value, digits);
    return;
  }
  // The power of two gives the power of ten, or one less: 1233 / 4096 is log10(2).
  const int binary = static_cast<int>(std::bit_cast<std::uint64_t>(size) >> 52) - 1023;
  int decimals = digits - 1 - (binary * 1233 >> 12);
  decimals -= size * kPowers[decimals] >= kPowers[digits] ? 1 : 0;
  static_assert(std::endian::native == std::endian::little);
  constexpr double kRounds = 0x1p52;  // a sum with it has the nearest whole number in its lowest bits
  constexpr std::uint64_t kZeros = 0x3030'3030'3030'3030;
  const std::uint64_t whole =
      decimal_digits(std::bit_cast<std::uint64_t>(size * kPowers[decimals] + kRounds) & 0xFFFF'FFFF);
  const auto padded = std::bit_cast<std::array<char, 32>>(std::array{kZeros, kZeros | whole, kZeros, kZeros});
  const int point = 16 - decimals;
  const int first = std::min(8 + std::countr_zero(whole) / 8, point - 1);
  const int last = 16 - std::countl_zero(whole) / 8;
  const std::size_t start = text.size();
  text.resize(start + padded.size());
  char* to = &text[start];
  *to = '-';
  to += value < 0 ? 1 : 0;
  std::memcpy(to, &padded[first], 8);
  to += point - first;
  *to = '.';
  std::memcpy(to + 1, &padded[point], 16);
  text.resize(to - text.data() + (last > point ? 1 + last - point : 0));
}

}  // namespace eddyline::io
