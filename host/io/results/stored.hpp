// A result as it is read back: in pixels and frames, with y down.
#pragma once

#include <array>
#include <map>

#include "core/base/table.hpp"
#include "eddyline/field.hpp"
#include "io/file.hpp"

namespace eddyline::io {

inline constexpr std::array<const char*, 3> kStressNames{"uu", "vv", "uv"};

struct Stored {
  Field field;                                   // without the arrays that the file lacks
  Units units;                                   // that the file is in
  std::array<std::vector<float>, 3> stresses{};  // of a mean field; else empty
  std::map<std::string, std::string> settings{};
  std::optional<double> pair{};  // its number in a run
  double interval_ratio = 1;     // its frames' interval over the run's usual one

  /// Without our header, positions less than a pixel apart show that a table is in other units.
  bool has_lost_its_scale() const { return !units.scale && field.grid.spacing < 0.99; }

  /// From the file's units.
  void convert() {
    const auto scale = [](std::vector<float>& values, double gain) {
      for (float& value : values) value = static_cast<float>(gain * value);
    };
    for (const Quantity& quantity : quantities(units)) scale(field.*quantity.array, 1 / quantity.factor);
    for (int k = 0; k < 3; ++k) scale(stresses[k], (k == 2 ? units.y_sign() : 1) / units.speed() / units.speed());
    for (std::size_t k = 0; k < field.flag.size();
         ++k) {  // another program may have blanked vectors, and left their flags
      if (std::isnan(field.u[k] + field.v[k])) field.flag[k] = Flag::kMasked;
    }
  }
};

/// A file without our header is taken to be in pixels, with y down.
Stored read_csv(const Path& path);

int count_netcdf_fields(const Path& path);
/// One field; without `step`, a run's mean, or the only field.
Stored read_netcdf(const Path& path, std::optional<int> step);

}  // namespace eddyline::io
