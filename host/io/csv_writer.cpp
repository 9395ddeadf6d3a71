#include <fmt/format.h>

#include <cmath>
#include <numbers>

#include "eddyline/compute.hpp"
#include "io/csv.hpp"
#include "io/text.hpp"

namespace eddyline::io {
namespace {

struct Column {
  const char* name;
  const std::vector<float>* values;
  double factor;
};

std::string header(const Units& units, const Provenance& provenance, const std::vector<Column>& columns) {
  Provenance lines{{"format", in_quotes("eddyline-csv")},
                   {"format-version", std::to_string(kCsvVersion)},
                   {"eddyline", in_quotes(version())}};
  lines.insert(lines.end(), provenance.begin(), provenance.end());
  lines.emplace_back("frame-width", std::to_string(units.frame.width));
  lines.emplace_back("frame-height", std::to_string(units.frame.height));
  if (units.scale) lines.emplace_back("scale", fmt::format("{}", *units.scale));
  if (units.dt) lines.emplace_back("dt", fmt::format("{}", *units.dt));
  lines.emplace_back("length-unit", in_quotes(units.length_name()));
  lines.emplace_back("velocity-unit", in_quotes(units.speed_name()));
  lines.emplace_back("y-axis", in_quotes(units.y_up ? "up" : "down"));
  std::string text;
  for (const auto& [key, value] : lines) text += fmt::format("# {} = {}\n", key, value);
  text += "x,y,u,v,flag";
  for (const Column& column : columns) text += fmt::format(",{}", column.name);
  return text + '\n';
}

}  // namespace

void write_csv(OutputFile& file, const Field& field, const Units& units, const Provenance& provenance) {
  std::vector<Column> columns{{"correlation", &field.correlation, 1},
                              {"sigma_u", &field.sigma_u, units.speed()},
                              {"sigma_v", &field.sigma_v, units.speed()},
                              {"peak_ratio", &field.peak_ratio, 1},
                              {"window_major", &field.window_major, units.length()},
                              {"window_minor", &field.window_minor, units.length()},
                              {"window_angle", &field.window_angle, units.y_sign() * 180 / std::numbers::pi}};
  std::erase_if(columns, [](const Column& column) { return column.values->empty(); });
  file.write(header(units, provenance, columns));

  const auto tidy = [](double value) { return std::isnan(value) ? std::fabs(value) : value + 0.0; };  // no -nan or -0
  fmt::memory_buffer text;
  for (int row = 0; row < field.grid.rows; ++row) {
    text.clear();
    for (int column = 0; column < field.grid.columns; ++column) {
      const std::size_t k = field.grid.index(column, row);
      fmt::format_to(fmt::appender(text), "{:.10g},{:.10g},{:.7g},{:.7g},{}", units.x(field.grid.x(column)),
                     units.y(field.grid.y(row)), tidy(units.speed() * field.u[k]),
                     tidy(units.y_sign() * units.speed() * field.v[k]), static_cast<int>(field.flag[k]));
      for (const Column& extra : columns)
        fmt::format_to(fmt::appender(text), ",{:.4g}", tidy(extra.factor * (*extra.values)[k]));
      text.push_back('\n');
    }
    file.write({text.data(), text.size()});
  }
}

}  // namespace eddyline::io
