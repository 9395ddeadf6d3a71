#include "app/convert/inputs.hpp"

#include <fmt/format.h>

#include "app/analysis/clock.hpp"
#include "core/base/checks.hpp"
#include "io/frames/timing.hpp"
#include "io/results/cells.hpp"
#include "io/text.hpp"
#include "io/vectors/field_reader.hpp"
#include "system/folders.hpp"

namespace eddyline::app {
namespace {

namespace fs = std::filesystem;

bool is_same(const std::optional<double>& a, const std::optional<double>& b) {
  return a && b ? std::fabs(*a / *b - 1) < 1e-6 : a == b;
}

std::string stated(const io::Stored& stored, const std::string& key) {
  return stored.settings.contains(key) ? stored.settings.at(key) : "";
}

/// Whether two fields of other programs lie on the same nodes in the same units, whatever pixels their files imply.
bool coincide(const io::Stored& a, const io::Stored& b) {
  return !a.source.program.empty() && !b.source.program.empty() && a.units.dt.has_value() &&
         difference_between(a, b).empty();
}

std::string units_text(const Units& units) {
  return fmt::format("{} and {}", units.scale ? fmt::format("{:.7g} m/px", *units.scale) : "no scale",
                     units.dt ? fmt::format("{:.7g} s", *units.dt) : "no time for its " + units.interval);
}

std::string grid_text(const Grid& grid, const Units& units) {
  return fmt::format("{} x {} nodes, {:.6g} {} apart, from x = {:.6g}, y = {:.6g}", grid.columns, grid.rows,
                     units.length() * grid.spacing, units.length_name(), units.x(grid.x0), units.y(grid.y0));
}

bool is_netcdf(const StoredResult& result) { return !fs::is_directory(result.path()) && io::is_netcdf(result.path()); }

io::PairLabel label_of(const io::Stored& stored) {
  return {stored.pair.value_or(std::nan("")),
          {io::unescaped(stated(stored, "frame-a")), io::unescaped(stated(stored, "frame-b"))},
          io::number_in(stated(stored, "pair-time")).value_or(std::nan("")),
          stored.interval_ratio};
}

/// Empty for another program's result.
io::Provenance own_settings(const io::Path& result) {
  try {
    if (fs::is_directory(result)) return io::read_provenance(result / "settings.toml");
    if (io::extension_of(result) == ".nc" || io::extension_of(result) == ".csv") return io::read_provenance(result);
  } catch (const Error&) {  // its fields have been read, so it only lacks settings that we can read
  }
  return {};
}

/// The factor that takes a statistic from one system of units to another.
double factor_of(const Column& statistic, const Units& from, const Units& to) {
  if (statistic.unit == "1") return 1;
  const double speed = to.speed() / from.speed();
  const double sign = statistic.name == "uv" || statistic.name == "vw" ? to.y_sign() / from.y_sign() : 1;
  return statistic.unit == to.speed_name() ? speed : sign * speed * speed;
}

}  // namespace

ConvertInputs::ConvertInputs(const ConvertJob& job, const std::string& format, Observer& observer)
    : job_(job), observer_(observer) {
  choose_fields();
  first_ = stored_at(chosen_[0]);
  using enum ConvertJob::Axis;
  const bool must_be_up = io::units_for(format, {}).y_up;
  require(job.y_axis != kDown || !must_be_up, "y points up in .txt, .vec and .vti files, so --y-axis cannot be down");
  units_ = corrected(first_, must_be_up || (job.y_axis == kAsStored ? first_.units.y_up : job.y_axis == kUp));
  if (format == ".flo" && (first_.source.nominal_scale || first_.source.nominal_dt))
    throw InvalidArgument(name_of(chosen_[0]) + ": it does not tell its pixels and frames, in which a .flo file is");
  choose_columns();
  choose_nodes();
}

void ConvertInputs::choose_fields() {
  std::set<io::Path> seen;
  std::vector<Place> all;
  for (const std::string& path : job_.results) {
    const StoredResult& result = results_.emplace_back(path, job_.hints);
    if (!seen.insert(os::resolved(io::Path(path) / "")).second)
      throw InvalidArgument(path + ": it is given twice, so its fields would count double");
    if (const std::string caution = result.caution(); !caution.empty())
      observer_.warning(fmt::format("{}: {}", path, caution));
    for (int field = 0; field < result.size(); ++field) all.push_back({results_.size() - 1, field});
  }
  const io::Selection& range = job_.range;
  const int count = static_cast<int>(all.size());
  if (range.first > count)
    throw InvalidArgument(fmt::format("--range starts at field {}, but there are only {}", range.first, count));
  for (std::int64_t k = range.first - 1; k < std::min(range.last.value_or(count), count); k += range.every) {
    if (chosen_.empty() || chosen_.back().result != all[k].result) firsts_.push_back(all[k]);
    chosen_.push_back(all[k]);
  }
}

void ConvertInputs::choose_columns() {
  std::map<std::string, std::size_t> counts;  // of the results that have each column
  for (const Place place : firsts_) {
    const io::Stored stored = stored_at(place);
    if (stored.is_analysis() && size() > 1) {
      throw InvalidArgument(name_of(place) +
                            ": it is an analysis, of which --range N converts one field; for all of it, convert the "
                            "run and analyse that, which can also write a .mat file");
    }
    if (stored.is_analysis())
      observer_.warning(name_of(place) +
                        ": only the analysis's field is converted, without energies, phases or scales");
    require_stored_units(stored, place);
    require_fit(stored, place);
    // Beside the velocities it depends on the viscosity and on the edges' values, so it does not scale.
    const bool keeps_pressure = is_same(stored.units.scale, units_.scale) && is_same(stored.units.dt, units_.dt);
    for (const auto& [name, values] : stored.columns) counts[name] += name != "pressure" || keeps_pressure ? 1 : 0;
  }
  if (size() > 1) {
    for (const Column& column : statistic_columns({})) counts.erase(column.name);
  }
  std::vector<std::string> lost;
  for (const auto& [name, count] : counts) {
    if (count == firsts_.size()) {
      columns_.insert(name);
    } else if (name == "pressure") {
      observer_.warning(
          "the pressure is left out, for it is not known in the new units; eddyline pressure finds it anew");
    } else {
      lost.push_back(name);
    }
  }
  if (!lost.empty())
    observer_.warning(fmt::format("not every result has {}, which is left out", fmt::join(lost, ", ")));
}

void ConvertInputs::choose_nodes() {
  const Grid& grid = first_.field.grid;
  const Units& units = first_.units;
  const std::vector<double>& corners = job_.region;
  nodes_ = {0, 0, grid.columns, grid.rows};
  if (corners.empty()) return;
  const auto between = [&](double a, double b, double first, int count) {
    constexpr double kSlack = 0.01;  // of a spacing, so that a node's printed position includes it
    const auto index = [&](double at) { return static_cast<int>(std::clamp<double>(at, 0, count)); };
    const int begin = index(std::ceil((std::min(a, b) - first) / grid.spacing - kSlack));
    return std::pair(begin, index(std::floor((std::max(a, b) - first) / grid.spacing + kSlack) + 1) - begin);
  };
  std::tie(nodes_.x, nodes_.width) =
      between(units.pixel_x(corners[0]), units.pixel_x(corners[2]), grid.x0, grid.columns);
  std::tie(nodes_.y, nodes_.height) = between(units.pixel_y(corners[1]), units.pixel_y(corners[3]), grid.y0, grid.rows);
  if (nodes_.width >= 2 && nodes_.height >= 2) return;
  throw InvalidArgument(fmt::format(
      "--region holds fewer than 2 x 2 nodes; {} reaches from x = {:.6g}, y = {:.6g} to x = {:.6g}, y = {:.6g} {}",
      name_of(chosen_[0]), units.x(grid.x0), units.y(grid.y0), units.x(grid.x(grid.columns - 1)),
      units.y(grid.y(grid.rows - 1)), units.length_name()));
}

io::Stored ConvertInputs::stored_at(Place place) const {
  const StoredResult& result = results_[place.result];
  io::Stored stored = result.field(place.field);
  if (!job_.scale && !job_.dt && coincide(stored, first_)) {
    stored.units = first_.units;
    stored.field.grid = first_.field.grid;
    stored.convert();
  }
  if (size() > 1 || result.is_run()) return stored;
  // A file of one field may have statistics whose mean is that field, as the bins of tracks do.
  io::Stored mean = result.mean_or_field();
  const auto is_equal = [](float a, float b) { return a == b || std::isnan(a); };
  return mean.columns.contains("count") && std::ranges::equal(mean.field.u, stored.field.u, is_equal) &&
                 stored.columns.size() < mean.columns.size()
             ? mean
             : stored;
}

std::string ConvertInputs::name_of(Place place) const {
  const StoredResult& result = results_[place.result];
  return result.path().string() + (place.field > 0 ? fmt::format(", field {}", place.field + 1) : "");
}

Units ConvertInputs::corrected(const io::Stored& stored, bool y_up) const {
  Units units = stored.units;
  if (units.frame.width <= 0 || units.frame.height <= 0) {  // a bare table; its margins are taken to be even
    const Grid& grid = stored.field.grid;
    const auto side = [](double first, double last) {
      return static_cast<int>(std::clamp<double>(std::ceil(last + std::max(first, 0.0)) + 1, 1, kMaxFrameSide));
    };
    units.frame = {side(grid.x0, grid.x(grid.columns - 1)), side(grid.y0, grid.y(grid.rows - 1))};
  }
  if (job_.scale && units.placement) {  // the target had another size, so all of space is scaled
    const double growth = *job_.scale / units.length();
    for (double* length : {&units.placement->x, &units.placement->y, &units.placement->sheet.z}) *length *= growth;
  }
  if (job_.scale) units.scale = job_.scale;
  if (job_.dt) units.dt = job_.dt;
  return io::with_y_axis(units, y_up);
}

void ConvertInputs::require_stored_units(const io::Stored& stored, Place place) const {
  if (job_.scale && stored.source.nominal_scale) {
    throw InvalidArgument(
        name_of(place) +
        ": it is in metres, but does not state the scale that gave them, so --scale cannot correct that");
  }
  if (job_.dt && stored.source.nominal_dt) {
    throw InvalidArgument(
        name_of(place) +
        ": it has velocities, but does not state the interval that gave them, so --dt cannot correct that");
  }
}

void ConvertInputs::require_fit(const io::Stored& stored, Place place) const {
  if (stored.has_lost_its_scale() && job_.scale != 1.0) {
    throw InvalidArgument(name_of(place) +
                          ": its nodes are less than a pixel apart, and it states no units; if it is in metres and "
                          "metres a second, give --scale 1 --dt 1");
  }
  const auto refuse = [&](const std::string& own, const std::string& wanted, const char* remedy = "") {
    throw InvalidArgument(
        fmt::format("{}: it has {}, but {} has {}{}", name_of(place), own, name_of(chosen_[0]), wanted, remedy));
  };
  const Units units = corrected(stored, units_.y_up);
  if (!is_same(units.scale, units_.scale) || !is_same(units.dt, units_.dt) || units.time_name() != units_.time_name())
    refuse(units_text(units), units_text(units_), "; convert each with its true --scale and --dt first");
  const auto components = [](const io::Stored& of) {
    return of.field.w.empty() ? "two components" : "three components";
  };
  if (stored.field.w.empty() != first_.field.w.empty()) refuse(components(stored), components(first_));

  const Grid& grid = stored.field.grid;
  const Grid& wanted = first_.field.grid;
  const double spacing = units_.length() * wanted.spacing;
  if (!(node_distance(wanted, units_, grid, units) < 0.01)) refuse(grid_text(grid, units), grid_text(wanted, units_));
  double apart = 0;  // the sheets
  for (const int row : {0, grid.rows - 1}) {
    for (const int column : {0, grid.columns - 1}) {
      const double x = units.x(grid.x(column));
      const double y = units.y(grid.y(row));
      const auto z = [&](const Units& of) { return of.placement.value_or(Placement()).sheet.at(x, y); };
      apart = std::max(apart, std::fabs(z(units) - z(units_)));
    }
  }
  if (apart > spacing) {
    throw InvalidArgument(
        fmt::format("{}: its sheet lies up to {:.3g} m from that of {}, which is more than its nodes are apart",
                    name_of(place), apart, name_of(chosen_[0])));
  }
}

template <class Value>
std::vector<Value> ConvertInputs::cropped(const std::vector<Value>& values) const {
  std::vector<Value> part;
  part.reserve(static_cast<std::size_t>(nodes_.width) * nodes_.height);
  for (int row = nodes_.y; row < nodes_.y + nodes_.height; ++row) {
    const Value* start = &values.at(first_.field.grid.index(nodes_.x, row));
    part.insert(part.end(), start, start + nodes_.width);
  }
  return part;
}

Converted ConvertInputs::read(int index) const {
  const io::Stored stored = stored_at(chosen_[index]);
  require_fit(stored, chosen_[index]);
  for (const std::string& name : columns_) {
    if (!stored.columns.contains(name))
      throw InvalidArgument(
          fmt::format("{}: it lacks the column {}, which the fields before it have", name_of(chosen_[index]), name));
  }
  const Grid& grid = first_.field.grid;
  Converted converted;
  Field& field = converted.field;
  field.grid = {nodes_.width, nodes_.height, grid.x(nodes_.x), grid.y(nodes_.y), grid.spacing};
  field.flag = cropped(stored.field.flag);
  for (const Quantity& quantity : quantities(units_)) {
    if (columns_.contains(quantity.column.name)) field.*quantity.array = cropped(stored.field.*quantity.array);
  }
  if (columns_.contains("pressure"))
    converted.extras.push_back({"pressure", "pressure", "Pa", cropped(stored.columns.at("pressure")), 9});
  for (const std::string name : io::kCorrelationNames) {
    if (!columns_.contains(name)) continue;
    Column& column = converted.extras.emplace_back(Column{name, "correlation", "1", cropped(stored.columns.at(name))});
    if (name[2] != name[3] && units_.y_up != stored.units.y_up)
      std::ranges::transform(column.values, column.values.begin(), std::negate());
  }
  for (Column& column : statistic_columns(units_)) {
    if (!columns_.contains(column.name)) continue;
    const double factor = factor_of(column, stored.units, units_);
    column.values = cropped(stored.columns.at(column.name));
    for (float& value : column.values) value = tidy(factor * value);
    converted.statistics.push_back(std::move(column));
  }
  return converted;
}

/// Gives some pairs of one result the times that follow from the output's interval, where it sets them.
void ConvertInputs::set_times(std::span<io::PairLabel> labels, Place first) const {
  io::Stored stored = stored_at(first);
  stored.units = units_;
  const bool by_dt = units_.dt && stated(stored, "pairing") == "consecutive";
  require(!by_dt || !job_.interval, "--interval does not apply: consecutive pairs follow each other at their --dt");
  if (job_.interval) {
    for (io::PairLabel& label : labels) label.time = (label.number - 1) * *job_.interval;
  }
  if (!by_dt) return;
  io::NodeHistory history;
  std::vector<std::string> frames;
  for (const io::PairLabel& label : labels) {
    history.pairs.push_back(label.number);
    history.times.push_back(label.time);
    frames.push_back(label.frames[0]);
  }
  const StoredResult& result = results_[first.result];
  if (std::isnan(labels[0].time)) {  // the numbers of the frames' files may show where some were lost
    const std::vector<double> numbers = io::numbers_in(frames);
    for (std::size_t k = 0; k < numbers.size(); ++k) history.times[k] = numbers[k] - numbers[0] + labels[0].number - 1;
  } else if (is_netcdf(result)) {
    history.times_are_arrivals = result.history(0, {}, observer_).times_are_arrivals;
  }
  const io::Curve clock = clock_of(history, stored);
  for (std::size_t k = 0; k < labels.size(); ++k) labels[k].time = clock.values[k];
}

std::vector<io::PairLabel> ConvertInputs::labels() const {
  constexpr double kLargestNumber = 1e9;
  std::vector<io::PairLabel> labels;
  std::vector<io::PairLabel> listed;  // of a netCDF file, whose fields need not be read for that
  for (const Place place : chosen_) {
    if (observer_.cancelled()) throw Cancelled("interrupted");
    const StoredResult& result = results_[place.result];
    if (labels.empty() || chosen_[labels.size() - 1].result != place.result) {
      listed = is_netcdf(result) ? io::read_netcdf_labels(result.path()) : std::vector<io::PairLabel>();
    }
    if (listed.empty() && size() > 1) observer_.progress("listing", labels.size(), chosen_.size());
    io::PairLabel& label =
        labels.emplace_back(listed.empty() ? label_of(result.field(place.field)) : listed.at(place.field));
    if (!within(label.number, 0, kLargestNumber) || label.number != std::floor(label.number))
      label.number = place.field + 1;
  }
  if (listed.empty() && size() > 1) observer_.progress("listing", chosen_.size(), chosen_.size());
  for (const Place first : firsts_) {
    const auto begin = std::ranges::find(chosen_, first.result, &Place::result) - chosen_.begin();
    set_times(std::span(labels).subspan(begin, std::ranges::count(chosen_, first.result, &Place::result)), first);
  }
  if (std::ranges::any_of(labels, [](const io::PairLabel& label) { return !std::isfinite(label.time); })) {
    for (io::PairLabel& label : labels) label.time = std::nan("");
  }

  // A recording that counts from its own start is moved to follow the one before it.
  double more_pairs = 0;
  double more_time = 0;
  double stride = 1;
  double step = units_.dt.value_or(1);  // s
  bool has_seam = false;
  for (std::size_t k = 1; k < labels.size(); ++k) {
    io::PairLabel& label = labels[k];
    const io::PairLabel& last = labels[k - 1];
    const bool restarts = label.number + more_pairs <= last.number;
    if (restarts) more_pairs = last.number + stride - label.number;
    if (label.time + more_time <= last.time) more_time = last.time + step - label.time;
    stride = (label.number += more_pairs) - last.number;
    step = (label.time += more_time) - last.time;
    has_seam |= restarts && results_[chosen_[k].result].is_run();
  }
  require(labels.back().number <= 2 * kLargestNumber, "the pairs' numbers are too large to be joined");
  if (has_seam) {
    observer_.warning(
        "the pairs' numbers start again, so later ones and their times are moved to follow on; a time "
        "series jumps there");
  }
  return labels;
}

io::Provenance ConvertInputs::common_settings() const {
  io::Provenance common = own_settings(results_[firsts_[0].result].path());
  for (const Place place : std::span(firsts_).subspan(1)) {
    const io::Provenance own = own_settings(results_[place.result].path());
    std::erase_if(common, [&](const auto& line) { return std::ranges::find(own, line) == own.end(); });
  }
  return common;
}

std::vector<io::Path> ConvertInputs::files() const {
  std::vector<io::Path> all;
  for (const StoredResult& result : results_) {
    all.push_back(result.path());
    std::error_code no_folder;
    for (const io::Path& entry : os::paths_in(result.path(), no_folder)) {
      if (io::extension_of(entry) != ".mat") all.push_back(entry);
    }
  }
  return all;
}

}  // namespace eddyline::app
