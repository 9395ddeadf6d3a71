#include "app/analysis/correlation.hpp"

#include "app/analysis/moments.hpp"
#include "core/base/checks.hpp"

namespace eddyline::app {

Table correlations_of(const RunFields& fields, std::size_t reference) {
  constexpr int kLeastFields = 3;  // any two give a correlation of 1 or -1
  const int components = fields.components();
  std::vector<std::array<int, 2>> pairs{{0, 0}, {1, 1}, {0, 1}, {1, 0}};
  if (components == 3) pairs.insert(pairs.begin() + 2, {2, 2});
  const std::size_t nodes = fields.grid().size();
  // Each sample is a component at the reference and one at the node.
  std::vector<std::vector<Moments<2>>> sums(pairs.size(), std::vector<Moments<2>>(nodes));
  fields.each("correlating", [&](int /*index*/, const Field& field) {
    if (field.flag[reference] != Flag::kMeasured) return;
    for (std::size_t node = 0; node < nodes; ++node) {
      if (field.flag[node] != Flag::kMeasured) continue;
      for (std::size_t k = 0; k < pairs.size(); ++k) {
        sums[k][node].add({(field.*RunFields::kComponents[pairs[k][0]])[reference],
                           (field.*RunFields::kComponents[pairs[k][1]])[node]});
      }
    }
  });
  std::vector<int> counts(nodes);
  std::ranges::transform(sums[0], counts.begin(), &Moments<2>::count);
  require(counts[reference] >= kLeastFields, "a correlation needs the point to be measured in three fields or more");

  Field mean;
  mean.grid = fields.grid();
  for (std::size_t node = 0; node < nodes; ++node) {
    const bool known = counts[node] >= kLeastFields;
    mean.flag.push_back(known ? Flag::kMeasured : Flag::kMasked);
    for (int i = 0; i < components; ++i)
      (mean.*RunFields::kComponents[i]).push_back(known ? tidy(sums[i][node].mean(1)) : std::nanf(""));
  }
  Table table = tabulate(mean, fields.units(), {});
  table.columns.push_back({"count", "number of measured vectors", "1", {counts.begin(), counts.end()}});
  for (std::size_t k = 0; k < pairs.size(); ++k) {
    const auto [i, j] = pairs[k];
    const std::string here = RunFields::name_of(i);
    const std::string there = RunFields::name_of(j);
    Column column{"r_" + here, "correlation of " + here, "1"};
    column.name += there;
    column.meaning += " at the reference with " + there;
    const double sign = std::copysign(1, fields.factor_of(i) * fields.factor_of(j));
    for (std::size_t node = 0; node < nodes; ++node) {
      const Moments<2>& sum = sums[k][node];
      const double correlation = sum.covariance(0, 1) / std::sqrt(sum.covariance(0, 0) * sum.covariance(1, 1));
      column.values.push_back(tidy(counts[node] >= kLeastFields ? sign * correlation : NAN));
    }
    table.columns.push_back(std::move(column));
  }
  return table;
}

CorrelationLine::CorrelationLine(const Table& correlations, const std::string& name, std::size_t reference,
                                 bool along_x) {
  const Grid& grid = correlations.grid;
  const std::vector<float>& map = std::ranges::find(correlations.columns, name, &Column::name)->values;
  const int column = static_cast<int>(reference % grid.columns);
  const int row = static_cast<int>(reference / grid.columns);
  const int count = along_x ? grid.columns : grid.rows;
  const bool reversed = !along_x && correlations.units.y_up;
  const int origin = along_x ? column : reversed ? count - 1 - row : row;
  const double spacing = grid.spacing * correlations.units.length();
  for (int k = 0; k < count; ++k) {
    separations.push_back((k - origin) * spacing);
    values.push_back(map[along_x ? grid.index(k, row) : grid.index(column, reversed ? count - 1 - k : k)]);
  }

  double whole = 0;
  int whole_sides = 0;
  for (const int side : {-1, 1}) {
    double integral = 0;  // by the trapezoidal rule
    for (int k = origin + side; k >= 0 && k < count && !std::isnan(values[k] + values[k - side]); k += side) {
      const double last = values[k - side];
      integral += spacing / 2 * (values[k] > 0 ? last + values[k] : last * last / (last - values[k]));
      if (values[k] > 0) continue;
      whole += integral;
      ++whole_sides;
      break;
    }
    integral_scale = std::max(integral_scale, integral);
  }
  reaches_zero = whole_sides > 0;
  if (reaches_zero) integral_scale = whole / whole_sides;
}

}  // namespace eddyline::app
