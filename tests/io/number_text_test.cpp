// The quick text of a number against the C library's.
#include "io/results/number_text.hpp"

#include <gtest/gtest.h>

#include <cstdio>
#include <random>

namespace eddyline::io {
namespace {

TEST(NumberText, EveryGroupOfFourDigitsIsSplitRightly) {
  for (int group = 0; group < 10000; ++group) {
    const int number = 10000 * group + 9999 - group;
    const auto digits = std::bit_cast<std::array<char, 8>>(decimal_digits(number) | 0x3030'3030'3030'3030);
    ASSERT_EQ(std::string(digits.data(), digits.size()), fmt::format("{:08}", number));
  }
}

TEST(NumberText, IsThatOfPrintf) {
  std::minstd_rand random(3);
  std::uniform_real_distribution<float> uniform(-1, 1);
  std::vector<float> values{0, 1, -0.5F, 0.125F, 1e-4F, 0.99996F, 9999.5F, 9998.5F, 1e7F, 0.00099996F, std::nanf("")};
  for (int k = 0; k < 20000; ++k) values.push_back(uniform(random) * std::pow(10.0F, 9 * uniform(random)));
  for (const float value : values) {
    for (const int digits : {1, 4, 7, 9}) {
      fmt::memory_buffer text;
      append_number(text, ',', value, digits);
      std::array<char, 32> expected{};
      ASSERT_GT(std::snprintf(expected.data(), expected.size(), ",%.*g", digits, value), 0);
      ASSERT_EQ(fmt::to_string(text), expected.data());
    }
  }
}

}  // namespace
}  // namespace eddyline::io
