#include "app/result_statistics.hpp"

#include <fmt/core.h>

#include "app/sinks/run_statistics.hpp"
#include "io/results/cells.hpp"

namespace eddyline::app {
namespace {

/// Whether the fields have the stated count and mean at a node.
bool agrees_at(std::size_t node, const io::Stored& statistics, const StoredResult& run) {
  constexpr double kRounding = 1e-5;  // relative; a file that was packed more coarsely only gets new statistics
  Observer silent;
  const io::NodeHistory history = run.history(node, {"u", "v"}, silent);
  const auto count = static_cast<double>(std::ranges::count(history.measured, true));
  const auto has_mean = [&](const char* name) {
    double sum = 0;
    double size = 0;
    for (std::size_t k = 0; k < history.measured.size(); ++k) {
      const double value = history.measured[k] ? history.columns.at(name)[k] : 0;
      sum += value;
      size += std::fabs(value);
    }
    return count == 0 || std::fabs(sum - count * statistics.columns.at(name)[node]) <= kRounding * size;
  };
  return count == statistics.columns.at("count")[node] && has_mean("u") && has_mean("v");
}

}  // namespace

io::Stored statistics_from_fields(const StoredResult& run) {
  const io::Stored first = run.field(0);
  const Grid& grid = first.field.grid;
  RunStatistics totals;
  for (int index = 0; index < run.size(); ++index) {
    const io::Stored next = run.field(index);
    if (!are_alike(next, first))
      throw io::FileError(run.path(),
                          fmt::format("field {} has another grid or other units than the first", index + 1));
    totals.add_field(next.field, index);
  }
  Table table = totals.statistics(grid, first.units, {}, !first.field.w.empty());
  io::Stored stored{{}, first.units, {}, first.settings};
  for (const char* key : {"pair", "pair-time", "interval-ratio", "frame-a", "frame-b"}) stored.settings.erase(key);
  stored.source = first.source;
  stored.field.grid = grid;
  stored.field.flag = std::move(table.flag);
  for (Column& column : table.columns) stored.columns[column.name] = std::move(column.values);
  stored.convert();
  return stored;
}

bool describes_fields(const io::Stored& statistics, const StoredResult& run) {
  // A folder's statistics say how many fields they are of. To read its files would take as long as to start anew.
  if (std::filesystem::is_directory(run.path()))
    return !statistics.settings.contains("pairs") || io::number_in(statistics.settings.at("pairs")) == run.size();
  // In each of a few parts of the field, the node that was measured most often.
  constexpr std::ptrdiff_t kParts = 3;
  const std::vector<float>& counts = statistics.columns.at("count");
  for (std::ptrdiff_t part = 0; part < kParts; ++part) {
    const auto start = [&](std::ptrdiff_t k) { return counts.begin() + std::ssize(counts) * k / kParts; };
    if (!agrees_at(std::max_element(start(part), start(part + 1)) - counts.begin(), statistics, run)) return false;
  }
  return true;
}

}  // namespace eddyline::app
