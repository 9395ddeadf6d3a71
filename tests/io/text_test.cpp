// Users' text inside ours, against published examples.
#include "io/text.hpp"

#include <gtest/gtest.h>

#include <random>

namespace eddyline::io {
namespace {

TEST(Text, Base64IsThatOfRfc4648) {
  const std::array expected{"", "Zg==", "Zm8=", "Zm9v", "Zm9vYg==", "Zm9vYmE=", "Zm9vYmFy"};
  for (std::size_t length = 0; length < expected.size(); ++length)
    EXPECT_EQ(base64(std::string_view("foobar", length)), expected[length]);
}

TEST(Text, TheChecksumIsCrc32AndCanBeContinued) {
  EXPECT_EQ(checksum("123456789"), 0xCBF43926);
  EXPECT_EQ(checksum("6789", checksum("12345")), 0xCBF43926);
}

TEST(Text, AnyBytesStayOnOneLineAndOutOfMarkup) {
  std::mt19937 random(1);
  for (int trial = 0; trial < 2000; ++trial) {
    std::string bytes(random() % 12, ' ');
    for (char& byte : bytes) byte = static_cast<char>(random());
    const std::string line = one_line(bytes);
    EXPECT_TRUE(std::ranges::none_of(line, [](unsigned char c) { return c < ' '; })) << line;
    EXPECT_EQ(markup_text(bytes).find_first_of("<>\""), std::string::npos) << line;
  }
  EXPECT_EQ(one_line("Zürich, 5 µm"), "Zürich, 5 µm");
}

}  // namespace
}  // namespace eddyline::io
