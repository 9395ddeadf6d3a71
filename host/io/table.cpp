#include "io/table.hpp"

#include <array>
#include <numbers>

namespace eddyline::io {

Table tabulate(const Field& field, const Units& units, const std::vector<Derived>& derived) {
  constexpr int kRough = 4;  // digits of what is itself an estimate
  Table table{field.grid, units, field.flag, {}};
  const auto add = [&](Column column, double factor) {
    if (column.values.empty()) return;
    for (float& value : column.values) value = tidy(factor * value);
    table.columns.push_back(std::move(column));
  };
  const std::string speed = units.speed_name();
  add({"u", "velocity along x", speed, field.u}, units.speed());
  add({"v", "velocity along y", speed, field.v}, units.y_sign() * units.speed());
  add({"correlation", "correlation of the warped frames", "1", field.correlation, kRough}, 1);
  add({"sigma_u", "standard uncertainty of u", speed, field.sigma_u, kRough}, units.speed());
  add({"sigma_v", "standard uncertainty of v", speed, field.sigma_v, kRough}, units.speed());
  add({"peak_ratio", "highest correlation peak over the second", "1", field.peak_ratio, kRough}, 1);
  add({"window_major", "longer radius of the window", units.length_name(), field.window_major, kRough}, units.length());
  add({"window_minor", "shorter radius of the window", units.length_name(), field.window_minor, kRough},
      units.length());
  add({"window_angle", "angle of the longer radius, from x towards y", "degree", field.window_angle, kRough},
      units.y_sign() * 180 / std::numbers::pi);
  const std::string rate = "grey/" + units.time_name();
  add({"density", "grey level between the frames", "grey", field.density}, 1);
  add({"density_change", "rate of change of the density", rate, field.density_change}, 1 / units.dt.value_or(1));
  add({"flux_u", "flux along x", "grey " + speed, field.flux_u}, units.speed());
  add({"flux_v", "flux along y", "grey " + speed, field.flux_v}, units.y_sign() * units.speed());
  add({"flux_divergence", "divergence of the flux", rate, field.flux_divergence}, 1 / units.dt.value_or(1));
  add({"source", "source of density", rate, field.source}, 1 / units.dt.value_or(1));

  constexpr std::array<std::array<const char*, 2>, 5> kNames{{{"vorticity", "dv/dx - du/dy"},
                                                              {"divergence", "du/dx + dv/dy"},
                                                              {"shear", "dv/dx + du/dy"},
                                                              {"q", "Q criterion"},
                                                              {"swirl", "swirling strength"}}};
  for (const Derived quantity : derived) {
    const auto [name, meaning] = kNames.at(static_cast<std::size_t>(quantity));
    add({name, meaning, "1/" + units.time_name() + (quantity == Derived::kQ ? "^2" : ""),
         derive(quantity, field, units)},
        1);
  }
  return table;
}

}  // namespace eddyline::io
