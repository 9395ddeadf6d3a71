// What Python takes from the tables that the files and the command line use: units, derived quantities and settings.
#include "convert.hpp"
#include "core/base/table.hpp"

namespace eddyline::python {
namespace {

/// The variables of the field's netCDF file, each as (dimensions, values, attributes).
nb::dict variables(nb::handle given, Size frame, const std::vector<std::string>& names, const nb::dict& settings) {
  Units units{frame};
  read_settings(settings, units);
  if (frame != Size{}) place_as(given, units);  // without a frame, the caller wants pixels
  std::vector<Derived> derived;
  for (const std::string& name : names) options::add_derived(derived, name);
  Table table = tabulate(field_of(given), units, derived);
  const auto rows = static_cast<std::size_t>(table.grid.rows);
  const auto columns = static_cast<std::size_t>(table.grid.columns);

  nb::dict result;
  const auto add = [&](const Column& column, const nb::tuple& dimensions, const nb::object& values) {
    nb::dict attributes;
    attributes["long_name"] = column.meaning;
    attributes["units"] = column.unit;
    result[column.name.c_str()] = nb::make_tuple(dimensions, values, attributes);
  };
  const auto x = nb::cast<std::vector<double>>(given.attr("x").attr("tolist")());
  const auto y = nb::cast<std::vector<double>>(given.attr("y").attr("tolist")());
  const auto add_axis = [&](const char* name, std::vector<double> positions, double (Units::*convert)(double) const) {
    for (double& position : positions) position = (units.*convert)(position);
    const std::size_t length = positions.size();
    add({name, name, units.length_name()}, nb::make_tuple(name), array_of(std::move(positions), {length}));
  };
  add_axis("x", x, &Units::x);
  add_axis("y", y, &Units::y);
  const nb::tuple plane = nb::make_tuple("y", "x");
  for (Column& column : table.columns) add(column, plane, array_of(std::move(column.values), {rows, columns}));
  add({"flag", kFlagMeaning, "1"}, plane, given.attr("flag").attr("copy")());
  add({"chc", kChcMeaning, "1"}, plane, array_of(chc_of(table.flag), {rows, columns}));
  return result;
}

template <class... Settings>
nb::dict choices(Settings... settings) {
  return choices_of((table_of(settings) + ... + options::Table()));
}

}  // namespace

void bind_tables(nb::module_& module) {
  module.def("variables", [](nb::handle field, int width, int height, const std::vector<std::string>& derived,
                             const nb::dict& units) {
    return variables(field, {width, height}, derived, units);
  });
  // The tests hold the typed dictionaries to these.
  module.def("settings", [] {
    nb::dict all;
    all["PivSettings"] = choices(PivSettings(), Compute());
    all["StreamSettings"] = choices(PivSettings(), StreamSettings(), Compute());
    all["SpanSettings"] = choices(PivSettings(), SpanSettings(), Compute());
    PivSettings guide;
    Compute compute;
    TrackSettings tracks;
    all["TrackSettings"] = choices_of(options::guide_table(guide) + table_of(tracks) + table_of(compute));
    all["StereoSettings"] = choices_of(options::stereo_table(guide) + table_of(compute));
    all["FlowSettings"] = choices(FlowSettings(), Compute());
    all["LeastSquaresSettings"] = choices(LeastSquaresSettings(), Compute());
    all["RestoreSettings"] = choices(RestoreSettings(), Compute());
    all["PressureSettings"] = choices(PressureSettings(), Compute());
    all["SegmentSettings"] = choices(SegmentSettings(), Compute());
    all["TomographySettings"] = choices(TomographySettings(), Compute());
    all["SurfaceSettings"] = choices(SurfaceSettings(), Compute());
    return all;
  });
}

}  // namespace eddyline::python
