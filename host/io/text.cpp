#include "io/text.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <cstdint>

namespace eddyline::io {
namespace {

using namespace std::string_view_literals;

std::string narrowed(std::string_view bytes, std::size_t width, bool little_endian) {
  std::string text;
  for (std::size_t at = 0; at + width <= bytes.size(); at += width) {
    const std::string_view unit = bytes.substr(at, width);
    const char low = little_endian ? unit.front() : unit.back();
    const bool ascii =
        static_cast<std::size_t>(std::ranges::count(unit, '\0')) == width - 1 && static_cast<unsigned char>(low) < 0x80;
    text += ascii ? low : '?';
  }
  return text;
}

std::string decoded(std::string_view bytes) {
  if (bytes.starts_with("\xFF\xFE\0\0"sv)) return narrowed(bytes.substr(4), 4, true);
  if (bytes.starts_with("\0\0\xFE\xFF"sv)) return narrowed(bytes.substr(4), 4, false);
  if (bytes.starts_with("\xFF\xFE")) return narrowed(bytes.substr(2), 2, true);
  if (bytes.starts_with("\xFE\xFF")) return narrowed(bytes.substr(2), 2, false);
  if (bytes.size() > 1 && (bytes[0] == '\0') != (bytes[1] == '\0')) return narrowed(bytes, 2, bytes[1] == '\0');
  while (bytes.starts_with("\xEF\xBB\xBF")) bytes.remove_prefix(3);
  return std::string(bytes);
}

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
  for (const char c : text) {
    if (c == '"' || c == '\\') escaped += '\\';
    escaped += c;
  }
  return '"' + one_line(escaped) + '"';
}

}  // namespace eddyline::io
