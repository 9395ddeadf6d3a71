#include "io/results/cells.hpp"

#include <fmt/format.h>

#include <span>

#include "core/base/checks.hpp"
#include "io/text.hpp"

namespace eddyline::io {
namespace {

constexpr std::string_view kDelimiters = ",;\t|";
constexpr std::string_view kAroundContent = " \t\"',;|\x1A";  // of a line

/// Where the cell that starts here ends. As in RFC 4180, one that starts with a quote may hold delimiters, line breaks
/// and doubled quotes. A quote anywhere else, as after a length in inches, is an ordinary character.
std::size_t end_of_cell(std::string_view text, std::size_t start, char delimiter) {
  std::size_t at = std::min(text.find_first_not_of(' ', start), text.size());
  while (at < text.size() && text[at] == '"') {
    const std::size_t closing = text.find('"', at + 1);
    if (closing == std::string_view::npos) break;
    at = closing + 1;
  }
  while (at < text.size() && text[at] != delimiter && text[at] != '\n') ++at;
  return at;
}

std::string_view first_record(std::string_view text, char delimiter) {
  std::size_t end = end_of_cell(text, 0, delimiter);
  while (end < text.size() && text[end] == delimiter) end = end_of_cell(text, end + 1, delimiter);
  return text.substr(0, end);
}

Heading heading_in(std::string_view line, char delimiter) {
  Heading heading{{}, delimiter, 0};
  for (const std::string_view cell : cells_of(line, delimiter)) {
    std::string text(cell);
    for (char& c : text) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
    const std::size_t split = std::min(text.find_first_of("([/"), text.size());
    const Heading::Entry entry{heading.width++, std::string(trimmed(std::string_view(text).substr(split), " ([/])"))};
    const std::string name(trimmed(std::string_view(text).substr(0, split), " \n"));
    if (name.empty()) continue;
    // A name without a unit goes before the same one with a unit, such as a column that was converted from it.
    const auto [known, is_new] = heading.columns.emplace(name, entry);
    if (!is_new && known->second.unit.empty() == entry.unit.empty()) known->second.repeated = true;
    if (!is_new && !known->second.unit.empty() && entry.unit.empty()) known->second = entry;
  }
  return heading;
}

/// Such as 1,250 or 1.250, in which the mark may group thousands.
bool may_be_grouped(std::string_view cell, std::size_t mark) {
  const std::string_view whole = trimmed(cell.substr(0, mark), "+-");
  return cell.size() == mark + 4 && !whole.empty() && whole.size() <= 3 && whole[0] != '0';
}

class TableReader final : public Row {
 public:
  TableReader(const std::vector<std::string>& names, const std::function<void(const Row&)>& take)
      : names_(names), take_(take) {}

  /// Returns the part of the text's start that it took.
  std::string_view take_from(std::string_view text, int number) {
    const std::string_view line = text.substr(0, text.find('\n'));
    const std::string_view content = trimmed(line, kAroundContent);
    if (notes_.heading.columns.empty()) {
      if (!content.starts_with('#')) return find_heading(text).value_or(line);
      if (!take_setting(content)) find_heading(line.substr(line.find('#') + 1));  // as NumPy writes it
      return line;
    }
    if (content.starts_with('#') && is_comment(line)) {
      if (is_whole_row(line)) notes_.rows_left_out.push_back(number);
      take_setting(content);
      return line;
    }
    const std::string_view record = first_record(text, notes_.heading.delimiter);
    if (trimmed(record, kAroundContent).empty()) return record;
    cells_ = cells_of(record, notes_.heading.delimiter);
    for (std::size_t k = notes_.heading.width; k < cells_.size(); ++k)
      require(cells_[k].empty(), "more cells than columns; with decimal commas, separate cells by semicolons");
    take_(*this);
    return record;
  }

  const TableNotes& notes() const { return notes_; }
  const Heading& heading() const override { return notes_.heading; }

  double operator[](const std::string& name) const override {
    const Heading::Entry& column = notes_.heading.columns.at(name);
    if (column.repeated) throw InvalidArgument("two columns are called " + name);
    if (column.index >= cells_.size()) throw InvalidArgument("the row ends before its " + name);
    const std::string_view cell = cells_[column.index];
    const std::optional<double> parsed = cell.empty() ? std::nan("") : number_in(cell);
    if (!parsed) throw InvalidArgument(in_quotes(cell.substr(0, 40)) + " is not a number, in column " + name);
    check_mark(cell);
    return *parsed;
  }

 private:
  std::optional<std::string_view> find_heading(std::string_view text) {
    for (const char delimiter : kDelimiters) {
      const std::string_view record = first_record(text, delimiter);
      const Heading heading = heading_in(record, delimiter);
      if (!std::ranges::all_of(names_, [&](const std::string& name) { return heading.has(name); })) continue;
      notes_.heading = heading;
      return record;
    }
    return std::nullopt;
  }

  bool take_setting(std::string_view comment) {
    const std::size_t equals = comment.find('=');
    if (equals == std::string_view::npos) return false;
    notes_.header[std::string(trimmed(comment.substr(1, equals - 1)))] = trimmed(comment.substr(equals + 1));
    return true;
  }

  bool is_whole_row(std::string_view line) const {
    const std::vector<std::string_view> cells = cells_of(line, notes_.heading.delimiter);
    return std::ranges::all_of(names_, [&](const std::string& name) {
      const std::size_t index = notes_.heading.columns.at(name).index;
      return index == 0 || (index < cells.size() && number_in(cells[index]));
    });
  }

  /// A spreadsheet's errors, such as #DIV/0!, start as a comment does, and so does a name such as #11.
  bool is_comment(std::string_view line) const {
    const std::string_view first = cells_of(line, notes_.heading.delimiter)[0];
    if (!first.starts_with('#')) return false;
    if (first.find(' ') != std::string_view::npos || !is_whole_row(line)) return true;
    const bool is_error = first == "#N/A" || first.ends_with('!') || first.ends_with('?') || first.starts_with("###");
    const bool holds_names = std::ranges::none_of(notes_.heading.columns, [&](const auto& column) {
      return column.second.index == 0 && (column.first == "z" || std::ranges::count(names_, column.first) > 0);
    });
    return !is_error && !(holds_names && first.size() > 1 && std::isdigit(static_cast<unsigned char>(first[1])) != 0);
  }

  /// In a table that has both marks, one of them may group thousands.
  void check_mark(std::string_view cell) const {
    const std::size_t mark = cell.find_first_of(".,");
    if (mark == std::string_view::npos) return;
    Usage& own = marks_[cell[mark] == ',' ? 1 : 0];
    if (!may_be_grouped(cell, mark))
      own.is_decimal = true;
    else if (own.unclear.empty())
      own.unclear = cell;
    for (int k = 0; k < 2; ++k) {
      if (!marks_[k].unclear.empty() && marks_[1 - k].is_decimal)
        throw InvalidArgument(fmt::format(
            "the table has both . and , in its numbers, so {} is unclear; save it without grouping thousands",
            in_quotes(marks_[k].unclear)));
    }
  }

  struct Usage {
    bool is_decimal = false;
    std::string unclear;
  };

  const std::vector<std::string>& names_;
  const std::function<void(const Row&)>& take_;
  TableNotes notes_;
  std::vector<std::string_view> cells_;
  mutable std::array<Usage, 2> marks_;  // the point and the comma
};

}  // namespace

std::vector<std::string_view> cells_of(std::string_view line, char delimiter) {
  std::vector<std::string_view> cells;
  for (std::size_t start = 0; start <= line.size();) {
    const std::size_t end = end_of_cell(line, start, delimiter);
    cells.push_back(trimmed(line.substr(start, end - start)));
    start = end + 1;
  }
  return cells;
}

std::optional<double> number_in(std::string_view cell) {
  std::string text(cell.starts_with('+') ? cell.substr(1) : cell);
  if (text.starts_with("\u2212")) text.replace(0, 3, "-");
  std::ranges::replace(text, ',', '.');
  double value = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  if (error != std::errc() || end != text.data() + text.size() || std::isinf(value)) return std::nullopt;
  return value;
}

TableNotes read_table(const Path& path, const std::vector<std::string>& names,
                      const std::function<void(const Row&)>& take) {
  const std::string text = read_text(path);
  TableReader reader(names, take);
  int number = 1;
  for (std::size_t start = 0; start < text.size();) {
    try {
      const std::string_view taken = reader.take_from(std::string_view(text).substr(start), number);
      number += 1 + static_cast<int>(std::ranges::count(taken, '\n'));
      start += taken.size() + 1;
    } catch (const InvalidArgument& error) {
      throw FileError(path, fmt::format("line {}: {}", number, error.what()));
    }
  }
  if (reader.heading().columns.empty()) {
    throw FileError(path, fmt::format("no line names the columns {} and {}",
                                      fmt::join(std::span(names).first(names.size() - 1), ", "), names.back()));
  }
  return reader.notes();
}

}  // namespace eddyline::io
