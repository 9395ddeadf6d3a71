#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>
#include <limits>
#include <map>

#include "io/results/csv.hpp"
#include "io/results/stored.hpp"
#include "io/text.hpp"

namespace eddyline::io {
namespace {

constexpr std::string_view kPadding = " \t\"'";
constexpr std::string_view kDelimiters = ",;\t|";
constexpr double kNan = std::numeric_limits<double>::quiet_NaN();

std::string_view trimmed(std::string_view text, std::string_view unwanted = kPadding) {
  text.remove_prefix(std::min(text.find_first_not_of(unwanted), text.size()));
  return text.substr(0, text.find_last_not_of(unwanted) + 1);
}

std::string lower_case(std::string_view text) {
  std::string result(text);
  for (char& c : result) c = static_cast<char>(std::tolower(static_cast<unsigned char>(c)));
  return result;
}

std::vector<std::string_view> cells_of(std::string_view line, char delimiter) {
  std::vector<std::string_view> cells;
  std::size_t start = 0;
  bool quoted = false;
  for (std::size_t at = 0; at <= line.size(); ++at) {
    if (at < line.size() && line[at] == '"') quoted = !quoted;
    if (at < line.size() && (quoted || line[at] != delimiter)) continue;
    cells.push_back(trimmed(line.substr(start, at - start)));
    start = at + 1;
  }
  return cells;
}

class CsvReader {
 public:
  explicit CsvReader(Path path) : path_(std::move(path)) {
    const std::string text = read_text(path_);
    for (std::size_t start = 0; start < text.size(); ++line_) {
      const std::size_t end = std::min(text.find('\n', start), text.size());
      take(std::string_view(text).substr(start, end - start));
      start = end + 1;
    }
    if (columns_.empty()) throw FileError(path_, "no line names the columns x, y, u and v");
    if (nodes_.empty()) throw FileError(path_, "the table has no rows");
  }

  Stored stored() const {
    const Units units = stated_units();
    std::vector<double> xs;
    std::vector<double> ys;
    for (const Node& node : nodes_) {
      xs.push_back(node.x / units.length());
      ys.push_back(units.pixel_y(node.y));
    }
    Stored stored{{}, units, {}, header_, stated("pair"), stated("interval-ratio").value_or(1)};
    Field& field = stored.field;
    const Grid& grid = field.grid = grid_through(xs, ys);
    for (const Quantity& quantity : quantities_) (field.*quantity.array).resize(grid.size());
    field.flag.resize(grid.size());
    for (auto& stress : stored.stresses) stress.resize(has_stresses() ? grid.size() : 0);
    std::vector<bool> seen(grid.size());
    for (std::size_t n = 0; n < nodes_.size(); ++n) {
      const std::size_t k = grid.index(node_index(xs[n], grid.x0, grid.spacing, grid.columns),
                                       node_index(ys[n], grid.y0, grid.spacing, grid.rows));
      if (seen[k])
        throw FileError(path_, fmt::format("two rows give the node at x = {}, y = {}", nodes_[n].x, nodes_[n].y));
      seen[k] = true;
      for (std::size_t q = 0; q < quantities_.size(); ++q)
        (field.*quantities_[q].array)[k] = values_[n * quantities_.size() + q];
      field.flag[k] = nodes_[n].flag;
      for (int c = 0; c < 3 && has_stresses(); ++c) stored.stresses[c][k] = static_cast<float>(nodes_[n].stresses[c]);
    }
    stored.convert();
    return stored;
  }

 private:
  struct Node {
    double x, y;
    Flag flag;
    std::array<double, 3> stresses{};
  };

  bool has_stresses() const {
    return std::ranges::all_of(kStressNames, [&](const char* name) { return columns_.contains(name); });
  }

  [[noreturn]] void fail(const std::string& cause) const {
    throw FileError(path_, fmt::format("line {}: {}", line_, cause));
  }

  void take(std::string_view line) {
    const std::string_view content = trimmed(line, " \t\"',;|\x1A");
    if (content.empty()) return;
    if (content.front() == '#') {
      const std::size_t equals = content.find('=');
      if (equals == std::string_view::npos && columns_.empty())
        find_columns(line.substr(line.find('#') + 1));  // as NumPy writes them
      if (equals != std::string_view::npos)
        header_[std::string(trimmed(content.substr(1, equals - 1)))] = trimmed(content.substr(equals + 1));
    } else if (columns_.empty()) {
      find_columns(line);
    } else {
      take_row(cells_of(line, delimiter_));
    }
  }

  /// Lines above the one that names the columns are titles.
  void find_columns(std::string_view line) {
    for (const char delimiter : kDelimiters) {
      std::map<std::string, std::size_t> columns;
      const auto cells = cells_of(line, delimiter);
      for (std::size_t k = 0; k < cells.size(); ++k) columns.emplace(lower_case(cells[k]), k);
      if (!columns.contains("x") || !columns.contains("y") || !columns.contains("u") || !columns.contains("v"))
        continue;
      columns_ = columns;
      delimiter_ = delimiter;
      width_ = cells.size();
      quantities_ = quantities({});
      std::erase_if(quantities_, [&](const Quantity& quantity) { return !columns.contains(quantity.column.name); });
    }
  }

  void take_row(const std::vector<std::string_view>& cells) {
    for (std::size_t k = width_; k < cells.size(); ++k) {
      if (!cells[k].empty()) fail("more cells than columns; with decimal commas, separate cells by semicolons");
    }
    const auto value = [&](const std::string& name) {
      const std::size_t column = columns_.at(name);
      if (column >= cells.size()) fail("the row ends before its " + name);
      const std::optional<double> parsed = cells[column].empty() ? kNan : number(cells[column]);
      if (!parsed) fail(fmt::format("{} is not a number, in column {}", in_quotes(cells[column].substr(0, 40)), name));
      return *parsed;
    };
    const double flag = columns_.contains("flag") ? value("flag") : 0;
    if (flag != 0 && flag != 1 && flag != 2 && flag != 3) fail("the flag must be 0, 1, 2 or 3");
    nodes_.push_back({value("x"), value("y"), static_cast<Flag>(static_cast<int>(flag))});
    for (const Quantity& quantity : quantities_) values_.push_back(static_cast<float>(value(quantity.column.name)));
    for (int c = 0; c < 3 && has_stresses(); ++c) nodes_.back().stresses[c] = value(kStressNames[c]);
    if (!std::isfinite(nodes_.back().x + nodes_.back().y)) fail("the position is missing");
  }

  /// A comma is a decimal mark. A number with two marks is refused, for one of them would group thousands.
  static std::optional<double> number(std::string_view cell) {
    std::string text(cell.starts_with('+') ? cell.substr(1) : cell);
    if (text.starts_with("\u2212")) text.replace(0, 3, "-");
    std::ranges::replace(text, ',', '.');
    double value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    if (error != std::errc() || end != text.data() + text.size() || std::isinf(value)) return std::nullopt;
    return value;
  }

  std::optional<double> stated(const std::string& key) const {
    if (!header_.contains(key)) return std::nullopt;
    const std::optional<double> value = number(header_.at(key));
    if (!value || !(*value > 0)) throw FileError(path_, fmt::format("the header's {} is not a positive number", key));
    return value;
  }

  Units stated_units() const {
    if (stated("format-version").value_or(1) > kCsvVersion) {
      throw FileError(path_,
                      fmt::format("its format version, {}, needs a newer Eddyline", header_.at("format-version")));
    }
    Units units{{}, stated("scale"), stated("dt"), header_.contains("y-axis") && header_.at("y-axis") == "up"};
    if (units.y_up && !stated("frame-height"))
      throw FileError(path_, "y points up, but the header gives no frame-height");
    units.frame.width = static_cast<int>(std::min<double>(stated("frame-width").value_or(0), kMaxFrameSide));
    units.frame.height = static_cast<int>(std::min<double>(stated("frame-height").value_or(0), kMaxFrameSide));
    return units;
  }

  Grid grid_through(std::vector<double> xs, std::vector<double> ys) const {
    for (auto* axis : {&xs, &ys}) {
      std::ranges::sort(*axis);
      axis->erase(std::unique(axis->begin(), axis->end()), axis->end());
    }
    if (xs.size() * ys.size() != nodes_.size()) {
      throw FileError(path_,
                      fmt::format("{} rows do not fill a grid of {} x {} nodes", nodes_.size(), xs.size(), ys.size()));
    }
    const std::vector<double>& longer = xs.size() > ys.size() ? xs : ys;
    const double spacing =
        longer.size() > 1 ? (longer.back() - longer.front()) / static_cast<double>(longer.size() - 1) : 1;
    return {static_cast<int>(xs.size()), static_cast<int>(ys.size()), xs.front(), ys.front(), spacing};
  }

  int node_index(double position, double first, double spacing, int count) const {
    const double index = (position - first) / spacing;
    if (!(std::fabs(index - std::round(index)) < 0.05 && index < count - 0.5)) {
      throw FileError(path_, "the nodes are not evenly spaced, alike in x and y");
    }
    return static_cast<int>(std::lround(index));
  }

  Path path_;
  int line_ = 1;
  std::map<std::string, std::string> header_;
  std::map<std::string, std::size_t> columns_;
  char delimiter_ = ',';
  std::size_t width_ = 0;
  std::vector<Quantity> quantities_;  // those that the file has
  std::vector<Node> nodes_;
  std::vector<float> values_;  // of each quantity at each node
};

}  // namespace

Stored read_csv(const Path& path) { return CsvReader(path).stored(); }

}  // namespace eddyline::io
