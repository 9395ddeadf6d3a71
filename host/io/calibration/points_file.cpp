#include "io/calibration/points_file.hpp"

#include <fmt/format.h>

#include "core/base/checks.hpp"
#include "io/results/cells.hpp"
#include "io/text.hpp"

namespace eddyline::io {
namespace {

double metres_of(const Row& row, const std::string& name) {
  static const std::map<std::string, double> kUnits{{"", 1},      {"m", 1},       {"metres", 1}, {"meters", 1},
                                                    {"km", 1e3},  {"cm", 0.01},   {"mm", 1e-3},  {"um", 1e-6},
                                                    {"µm", 1e-6}, {"ft", 0.3048}, {"in", 0.0254}};
  const std::string& unit = row.heading().columns.at(name).unit;
  if (!kUnits.contains(unit))
    throw InvalidArgument(fmt::format("the unit of {} is {}, not m, km, cm, mm, um, ft or in", name, in_quotes(unit)));
  return kUnits.at(unit) * row[name];
}

}  // namespace

PointsFile read_points(const Path& path) {
  PointsFile file;
  const auto take = [&](const Row& row) {
    const Point3 point{metres_of(row, "x"), metres_of(row, "y"), row.heading().has("z") ? metres_of(row, "z") : 0};
    const cv::Point2d pixel(row["column"], row["row"]);
    require(!std::isnan(point[0] + point[1] + point[2] + pixel.x + pixel.y), "a cell is empty");
    file.points.push_back({point, pixel});
  };
  const TableNotes notes = read_table(path, {"x", "y", "column", "row"}, take);
  const auto warn = [&](const std::string& text) { file.warnings.push_back(path.string() + ": " + text); };
  if (!notes.heading.has("z") && notes.heading.columns.size() > 4)
    warn("no column is called z, so all points are taken to lie at z = 0");
  const auto lacks_unit = [&](const char* name) {
    return notes.heading.has(name) && notes.heading.columns.at(name).unit.empty();
  };
  if (!lacks_unit("x") && notes.heading.columns.at("x").unit != "m" && (lacks_unit("y") || lacks_unit("z")))
    throw FileError(path, "x has a unit in its heading, but y or z has none; give each its own");
  if (!notes.rows_left_out.empty())
    warn(fmt::format("rows that start with # are left out: line {}", fmt::join(notes.rows_left_out, ", ")));
  return file;
}

}  // namespace eddyline::io
