// Tables as people and spreadsheets save them. Every table that a user brings is read here.
#pragma once

#include <algorithm>
#include <charconv>
#include <cmath>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "io/file.hpp"

namespace eddyline::io {

inline std::string_view trimmed(std::string_view text, std::string_view unwanted = " \t\"'") {
  text.remove_prefix(std::min(text.find_first_not_of(unwanted), text.size()));
  return text.substr(0, text.find_last_not_of(unwanted) + 1);
}

std::vector<std::string_view> cells_of(std::string_view line, char delimiter);

/// A comma is a decimal mark. A number with two marks is refused, for one of them would group thousands.
std::optional<double> number_in(std::string_view cell);

/// The line that names a table's columns.
struct Heading {
  struct Entry {
    std::size_t index;
    std::string unit;  // from a name such as "z (mm)", "z [mm]" or "z / mm"
    bool repeated = false;
  };

  std::map<std::string, Entry> columns;  // by their names in lower case
  char delimiter = ',';
  std::size_t width = 0;

  bool has(const std::string& name) const { return columns.contains(name); }
};

class Row {
 public:
  virtual ~Row() = default;
  virtual const Heading& heading() const = 0;
  /// NaN for an empty cell. Throws InvalidArgument with the cause.
  virtual double operator[](const std::string& name) const = 0;
};

/// What a table has beside its rows.
struct TableNotes {
  Heading heading;
  std::map<std::string, std::string> header;  // from comments such as "# key = value"
  std::vector<int> rows_left_out;             // the lines of comments that would be whole rows
};

/// Calls `take` for each row under the first line that has all these names; lines above it are titles. Throws
/// FileError with the line's number, also for an InvalidArgument from `take`.
TableNotes read_table(const Path& path, const std::vector<std::string>& names,
                      const std::function<void(const Row&)>& take);

}  // namespace eddyline::io
