// Text as editors and spreadsheets save it, and users' text inside ours.
#pragma once

#include <string>
#include <string_view>

#include "io/file.hpp"

namespace eddyline::io {

/// A file's text without its byte-order mark, and with line feeds only. UTF-16 and UTF-32 are narrowed, with '?' for
/// what is not ASCII: only numbers and keywords are read from it.
std::string read_text(const Path& path);

/// `text` as valid UTF-8 on one line: control characters, line separators and stray bytes become escapes.
std::string one_line(std::string_view text);

/// The same between double quotes, as a JSON or TOML string.
std::string in_quotes(std::string_view text);

}  // namespace eddyline::io
