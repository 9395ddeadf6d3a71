#include "io/text.hpp"

#include <fmt/core.h>
#include <iconv.h>
#include <zlib.h>

#include <algorithm>
#include <array>
#include <cctype>
#include <memory>

namespace eddyline::io {
namespace {

using namespace std::string_view_literals;

struct Character {
  std::uint32_t code;
  std::size_t length;  // 0 if the bytes are not UTF-8
};

Character first_character(std::string_view text) {
  const auto lead = static_cast<unsigned char>(text[0]);
  if (lead < 0x80) return {lead, 1};
  const std::size_t length = lead >= 0xF0 ? 4 : lead >= 0xE0 ? 3 : 2;
  if (lead < 0xC2 || lead > 0xF4 || text.size() < length) return {lead, 0};
  std::uint32_t code = lead & (0x7FU >> length);
  for (const char next : text.substr(1, length - 1)) {
    if ((next & 0xC0) != 0x80) return {lead, 0};
    code = code << 6 | (next & 0x3F);
  }
  const bool overlong = code < (length == 4 ? 0x10000U : length == 3 ? 0x800U : 0x80U);
  return overlong || code > 0x10FFFF || (code >= 0xD800 && code < 0xE000) ? Character{lead, 0}
                                                                          : Character{code, length};
}

bool is_utf8(std::string_view text) {
  while (!text.empty() && first_character(text).length > 0) text.remove_prefix(first_character(text).length);
  return text.empty();
}

/// What is not a character of `encoding` becomes '?'.
std::string converted(std::string bytes, const char* encoding, std::size_t unit) {
  const std::unique_ptr<void, int (*)(iconv_t)> converter(iconv_open("UTF-8", encoding), iconv_close);
  std::string text(3 * bytes.size(), '?');
  char* in = bytes.data();
  char* out = text.data();
  std::size_t left = bytes.size() / unit * unit;
  std::size_t room = text.size();
  while (iconv(converter.get(), &in, &left, &out, &room) != 0 && left > 0) {
    in += unit;
    left -= unit;
    ++out;
    --room;
  }
  text.resize(text.size() - room);
  return text;
}

std::string decoded(std::string bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv) || bytes.starts_with("\0\0\xFE\xFF"sv)) return converted(bytes, "UTF-32", 4);
  if (bytes.starts_with("\xFF\xFE") || bytes.starts_with("\xFE\xFF")) return converted(bytes, "UTF-16", 2);
  if (bytes.size() > 1 && (bytes[0] == '\0') != (bytes[1] == '\0'))
    return converted(bytes, bytes[1] == '\0' ? "UTF-16LE" : "UTF-16BE", 2);
  std::size_t marks = 0;
  while (std::string_view(bytes).substr(marks).starts_with("\xEF\xBB\xBF")) marks += 3;
  bytes.erase(0, marks);
  return is_utf8(bytes) ? bytes : converted(bytes, "WINDOWS-1252", 1);
}

}  // namespace

std::string read_text(const Path& path) {
  const std::string raw = decoded(read_file(path));
  std::string text;
  text.reserve(raw.size());
  for (std::size_t at = 0; at < raw.size(); ++at) {
    if (raw[at] != '\r' || raw[at + 1] != '\n') text += raw[at] == '\r' ? '\n' : raw[at];
  }
  return text;
}

std::string one_line(std::string_view text) {
  std::string line;
  while (!text.empty()) {
    const auto [code, length] = first_character(text);
    const bool plain = length > 0 && code >= 0x20 && (code < 0x7F || code > 0x9F) && code != 0x2028 && code != 0x2029;
    line += plain ? std::string(text.substr(0, length)) : fmt::format("\\u{:04x}", code);
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return line;
}

std::string in_quotes(std::string_view text) {
  std::string escaped;
  bool starts_cell = false;  // as a spreadsheet would split the line, which takes = + - and @ there for a formula
  for (const char c : text) {
    if (c == '"' || c == '\\') escaped += '\\';
    escaped += starts_cell && std::string_view("=+-@").find(c) != std::string_view::npos ? fmt::format("\\u{:04x}", c)
                                                                                         : std::string(1, c);
    starts_cell = c == ',' || c == ';' || c == '|' || (starts_cell && (c == ' ' || c == '"'));
  }
  return '"' + one_line(escaped) + '"';
}

std::string to_latin1(std::string_view text) {
  std::string bytes;
  while (!text.empty()) {
    const auto [code, length] = first_character(text);
    bytes += code <= 0xFF ? std::string(1, static_cast<char>(code)) : std::string(text.substr(0, length));
    text.remove_prefix(std::max<std::size_t>(length, 1));
  }
  return bytes;
}

std::string shell_word(std::string_view text) {
  const auto is_plain = [](char c) {
    return std::isalnum(static_cast<unsigned char>(c)) != 0 ||
           std::string_view("_-+=/.,:").find(c) != std::string_view::npos;
  };
  if (!text.empty() && std::ranges::all_of(text, is_plain)) return std::string(text);
  std::string quoted = "'";
  for (const char c : text) quoted += c == '\'' ? std::string(R"('\'')") : std::string(1, c);
  return quoted + "'";
}

std::string markup_text(std::string_view text) {
  std::string escaped;
  for (const char c : text) {
    if (c == '&' || c == '<' || c == '>' || c == '"') {
      escaped += fmt::format("&#{:d};", c);
    } else {
      escaped += c;
    }
  }
  return one_line(escaped);
}

std::string base64(std::string_view bytes) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  std::string text;
  for (std::size_t at = 0; at < bytes.size(); at += 3) {
    std::array<unsigned char, 3> group{};
    const std::size_t count = bytes.copy(reinterpret_cast<char*>(group.data()), group.size(), at);
    const unsigned bits = group[0] << 16 | group[1] << 8 | group[2];
    for (std::size_t k = 0; k < 4; ++k) text += k <= count ? kDigits[bits >> (18 - 6 * k) & 63] : '=';
  }
  return text;
}

std::uint32_t checksum(std::string_view bytes, std::uint32_t earlier) {
  return static_cast<std::uint32_t>(crc32_z(earlier, reinterpret_cast<const Bytef*>(bytes.data()), bytes.size()));
}

}  // namespace eddyline::io
