#include <fmt/core.h>

#include <deque>

#include "cli/commands.hpp"
#include "cli/tool_options.hpp"
#include "io/csv.hpp"
#include "io/netcdf.hpp"
#include "io/stored.hpp"
#include "io/text.hpp"
#include "plot/figure.hpp"

namespace eddyline::cli {
namespace {

constexpr float kUnknown = std::numeric_limits<float>::quiet_NaN();
const std::vector<std::string> kSides{"left", "right", "top", "bottom"};

int whole(double pixels) { return static_cast<int>(std::clamp(pixels, 0.0, 1.0 * kMaxFrameSide)); }

class PressureCommand : public ToolOptions {
 public:
  std::vector<std::string> inputs;
  bool time_resolved = false;
  std::optional<double> interval;
  std::optional<double> scale;
  std::optional<double> dt;
  std::optional<bool> y_up;
  std::array<std::optional<double>, 4> sides;
  PressureSettings settings;

  void run(io::Provenance provenance) {
    begin(inputs);
    time_resolved = time_resolved || inputs.size() > 1;
    const int count =
        time_resolved && in_one_file() ? io::count_netcdf_fields(inputs[0]) : static_cast<int>(inputs.size());
    const bool to_netcdf = io::extension_of(output().path()) == ".nc";
    if (time_resolved && (count < 2 || !to_netcdf))
      throw InvalidArgument("a time-resolved pressure needs two or more fields, and a .nc output");
    first_ = read(0);
    describe_inputs(provenance);
    std::deque<io::Stored> near{first_};  // the last field, this one and the next
    std::optional<io::NetcdfWriter> writer;
    io::Table shown;
    Convergence worst;
    for (int step = 0; step < count; ++step) {
      if (step > 1) near.pop_front();
      if (step + 1 < count) near.push_back(read(step + 1));
      const io::Stored& now = near[step > 0 ? 1 : 0];
      const Solution found = solve(now, near.front().field, near.back().field, step);
      worst = {worst.converged && found.convergence.converged, worst.iterations + found.convergence.iterations,
               std::max(worst.residual, found.convergence.residual), found.convergence.energy};
      io::Table table = io::tabulate(now.field, now.units, {});
      table.columns.push_back({"pressure", "pressure", "Pa", found.image.values, 9});
      if (!to_netcdf) io::write_csv(output(), table, provenance);
      if (to_netcdf && step == 0) {
        io::create_netcdf(output(), layout(table, count, provenance));
        writer.emplace(output().temporary(), output().path(), false);
      }
      if (writer) writer->write(step, table);
      if (step == 0) shown = std::move(table);
    }
    finish(worst, [&] { return picture(shown.columns.back().values); });
  }

 private:
  bool in_one_file() const { return inputs.size() == 1 && io::extension_of(inputs[0]) == ".nc"; }
  const std::string& name(int step) const { return inputs[in_one_file() ? 0 : step]; }

  void describe_inputs(io::Provenance& lines) const {
    std::string names;
    for (const std::string& input : inputs) names += io::in_quotes(std::filesystem::absolute(input).string()) + ", ";
    lines.emplace_back("fields", "[" + names.substr(0, names.size() - 2) + "]");
    if (time_resolved) lines.emplace_back("time-resolved", "true");
    if (interval) lines.emplace_back("interval", fmt::format("{}", *interval));
    for (std::size_t k = 0; k < sides.size(); ++k) {
      if (sides[k]) lines.emplace_back(kSides[k], fmt::format("{}", sides[k].value_or(0)));
    }
    describe_units(first_.units, lines);
  }

  io::Stored read(int step) const {
    const std::string& path = name(step);
    io::Stored stored =
        io::extension_of(path) != ".nc"
            ? io::read_csv(path)
            : io::read_netcdf(path, time_resolved && in_one_file() ? std::optional(step) : std::nullopt);
    if (scale) stored.units.scale = scale;
    if (dt) stored.units.dt = dt;
    stored.units.y_up = y_up.value_or(stored.units.y_up);
    if (!stored.units.scale || !stored.units.dt)
      throw InvalidArgument(path + ": pascals need metres and seconds; give --scale and --dt");
    const Grid& grid = stored.field.grid;
    if (stored.units.frame == Size{})
      stored.units.frame = {whole(grid.x(grid.columns)) + 1, whole(grid.y(grid.rows)) + 1};
    const Grid& wanted = first_.field.grid;
    if (step > 0 &&
        (grid.columns != wanted.columns || grid.rows != wanted.rows || stored.units.speed() != first_.units.speed()))
      throw io::FileError(path, "its grid or its units are not those of " + inputs[0]);
    for (std::size_t k = 0; k < grid.size(); ++k) {  // what was only filled in may be a body
      if (stored.field.flag[k] >= Flag::kNoSignal) stored.field.u[k] = stored.field.v[k] = kUnknown;
    }
    return stored;
  }

  double seconds_between_fields() {
    auto& stated = first_.settings;
    const bool adjoining = stated["pairing"] == "consecutive" && stated["step"].empty() &&
                           (stated["range"].empty() || stated["range"].ends_with(":1"));
    if (!interval && !adjoining) throw InvalidArgument(inputs[0] + ": its pairs do not adjoin; give --interval");
    return interval.value_or(first_.units.dt.value_or(1));
  }

  Solution solve(const io::Stored& now, const Field& before, const Field& after, int step) {
    const Field& field = now.field;
    const Size size{field.grid.columns, field.grid.rows};
    const double speed = now.units.speed();
    std::deque<Raster> kept;
    const auto view = [&](const auto& value) {
      Raster& raster = kept.emplace_back(Raster{size, std::vector<float>(field.u.size())});
      for (std::size_t k = 0; k < raster.values.size(); ++k) raster.values[k] = static_cast<float>(value(k));
      return raster.view();
    };
    const auto scaled = [&](const std::vector<float>& values, double gain) {
      return view([&](std::size_t k) { return gain * values[k]; });
    };
    const auto rate = [&](std::vector<float> Field::*part) {  // central, or from the one side that has a vector
      const double gain = speed / seconds_between_fields();
      return view([&](std::size_t k) {
        const bool earlier = &before != &field && !std::isnan((before.*part)[k]);
        const bool later = &after != &field && !std::isnan((after.*part)[k]);
        return gain * (((later ? after : field).*part)[k] - ((earlier ? before : field).*part)[k]) /
               (earlier && later   ? 2
                : earlier || later ? 1
                                   : kUnknown);
      });
    };
    Kinematics flow{scaled(field.u, speed), scaled(field.v, speed), field.grid.spacing * now.units.length()};
    if (time_resolved) {
      flow.du_dt = rate(&Field::u);
      flow.dv_dt = rate(&Field::v);
    }
    if (!now.stresses[0].empty()) {
      flow.uu = scaled(now.stresses[0], speed * speed);
      flow.vv = scaled(now.stresses[1], speed * speed);
      flow.uv = scaled(now.stresses[2], speed * speed);
    }
    flow.known = view([&](std::size_t k) {
      const int x = static_cast<int>(k % size.width);
      const int y = static_cast<int>(k / size.width);
      const std::array on{x == 0, x == size.width - 1, y == 0, y == size.height - 1};
      for (std::size_t side = 0; side < on.size(); ++side) {
        if (on[side] && sides[side]) return sides[side].value_or(0);
      }
      return double{kUnknown};
    });
    const bool skipped = std::ranges::all_of(field.u, [](float u) { return std::isnan(u); });
    if (time_resolved && skipped) return {{size, field.u}, {}};
    return blaming(name(step), [&] { return pressure(flow, settings, compute); });
  }

  io::NetcdfLayout layout(const io::Table& example, int count, const io::Provenance& provenance) const {
    io::NetcdfLayout layout{example, {}, {}, {}, io::settings_text(provenance)};
    for (int step = 0; step < count; ++step) {
      layout.numbers.push_back(step + 1);
      for (auto& names : layout.frames) names.push_back(name(step));
    }
    return layout;
  }

  cv::Mat3b picture(const std::vector<float>& pascals) const {
    const Grid& grid = first_.field.grid;
    const Region region{whole(grid.x0), whole(grid.y0), whole(grid.spacing * (grid.columns - 1)) + 1,
                        whole(grid.spacing * (grid.rows - 1)) + 1};
    return plot::draw_figure(first_.field, region, first_.units,
                             plot::scalar_backdrop(grid, pascals, region, "pressure (Pa)"));
  }

  io::Stored first_;
};

}  // namespace

void add_pressure(CLI::App& app) {
  const auto tool = std::make_shared<PressureCommand>();
  CLI::App& command =
      tool->add_to(app, "pressure", "The pressure field of a mean flow or a time-resolved run", {".csv", ".nc"});
  command.add_option("fields", tool->inputs, "A .csv or .nc result; or several, in the order of time")
      ->required()
      ->type_name(kPath);
  const auto number = [&](const std::string& flag, std::optional<double>& value, const std::string& help,
                          double least) {
    command.add_option(flag, value, help)->check(between(least, 1e9))->group("Input");
  };
  command.add_flag("--time-resolved", tool->time_resolved, "Each field of a .nc run, not its mean")->group("Input");
  number("--interval", tool->interval, "Seconds from one field to the next; by default dt, if the pairs adjoin", 1e-12);
  number("--scale", tool->scale, "Metres per pixel, if the result has none", 1e-12);
  number("--dt", tool->dt, "Seconds between a pair's frames, likewise", 1e-12);
  for (std::size_t k = 0; k < kSides.size(); ++k)
    number("--" + kSides[k], tool->sides[k], "The pressure along that edge, in Pa", -1e9);
  add_choice(command, "--y-axis", tool->y_up, {{"down", false}, {"up", true}}, "By default as in the input")
      ->group("Output");
  tool->add_last(command, tool->settings);
  command.get_option("--density")->required()->default_str("");
  command.callback([tool, &command] { tool->run(describe(command, table_of(tool->settings))); });
}

}  // namespace eddyline::cli
