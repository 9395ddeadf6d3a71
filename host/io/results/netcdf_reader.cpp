#include "io/results/dataset.hpp"
#include "io/results/settings.hpp"
#include "io/results/stored.hpp"

namespace eddyline::io {
namespace {

class NetcdfReader {
 public:
  explicit NetcdfReader(const Path& path) : path_(InputFile(path).path()), file_(path, path, false) {
    if (attribute("format_version") > kNetcdfVersion)
      throw FileError(path, "its format version needs a newer Eddyline");
  }

  int attribute(const char* name) const {
    std::size_t count = 0;
    int value = 0;
    if (nc_inq_attlen(file_.id(), NC_GLOBAL, name, &count) != NC_NOERR || count != 1) throw foreign();
    file_.check(nc_get_att_int(file_.id(), NC_GLOBAL, name, &value));
    return value;
  }

  int length(const char* axis) const {
    std::size_t count = 0;
    file_.check(nc_inq_dimlen(file_.id(), dimension(axis), &count));
    if (count == 0 || count > (axis[0] == 't' ? INT_MAX : kMaxFrameSide)) throw FileError(path_, "it holds no field");
    return static_cast<int>(count);
  }

  bool has(const char* name) const { return variable(name) >= 0; }

  /// All of a variable over `axes`, but one step along t.
  template <class Number>
  std::vector<Number> read(const char* name, const std::vector<const char*>& axes, int step = 0) const {
    std::array<int, NC_MAX_VAR_DIMS> dimensions{};
    int rank = 0;
    if (nc_inq_var(file_.id(), variable(name), nullptr, nullptr, &rank, dimensions.data(), nullptr) != NC_NOERR ||
        rank != std::ssize(axes))
      throw foreign();
    std::vector<std::size_t> start;
    std::vector<std::size_t> count;
    std::size_t total = 1;
    for (const char* axis : axes) {
      if (dimensions[start.size()] != dimension(axis)) throw foreign();
      start.push_back(axis[0] == 't' ? step : 0);
      total *= count.emplace_back(axis[0] == 't' ? 1 : length(axis));
    }
    std::vector<double> values(total);
    file_.check(nc_get_vara_double(file_.id(), variable(name), start.data(), count.data(), values.data()));
    return {values.begin(), values.end()};
  }

 private:
  FileError foreign() const { return {path_, "it is not a result of Eddyline's, or it has been rearranged"}; }
  int dimension(const char* name) const {
    int id = 0;
    if (nc_inq_dimid(file_.id(), name, &id) != NC_NOERR) throw foreign();
    return id;
  }
  int variable(const char* name) const {
    int id = 0;
    return nc_inq_varid(file_.id(), name, &id) == NC_NOERR ? id : -2;
  }

  Path path_;
  Dataset file_;
};

}  // namespace

int count_netcdf_fields(const Path& path) { return NetcdfReader(path).length("t"); }

Stored read_netcdf(const Path& path, std::optional<int> step) {
  const NetcdfReader file(path);
  Stored stored;
  for (const Setting& setting : read_settings(path))
    stored.settings[setting.key] = setting.words.empty() ? "" : setting.words[0];
  const auto stated = [&](const char* key) {
    return stored.settings.contains(key) ? std::optional(std::strtod(stored.settings[key].c_str(), nullptr))
                                         : std::nullopt;
  };
  const Units& units = stored.units = {{file.attribute("frame_width"), file.attribute("frame_height")},
                                       stated("scale"),
                                       stated("dt"),
                                       stored.settings["y-axis"] == "up"};
  const auto xs = file.read<double>("x", {"x"});
  Field& field = stored.field;
  field.grid = {file.length("x"), file.length("y"), xs[0] / units.length(),
                units.pixel_y(file.read<double>("y", {"y"})[0]), xs.size() > 1 ? (xs[1] - xs[0]) / units.length() : 1};
  if (!step && file.has("u_mean")) {
    field.u = file.read<float>("u_mean", {"y", "x"});
    field.v = file.read<float>("v_mean", {"y", "x"});
    for (int k = 0; k < 3; ++k) stored.stresses[k] = file.read<float>(kStressNames[k], {"y", "x"});
    for (const float count : file.read<float>("count", {"y", "x"}))
      field.flag.push_back(count > 0 ? Flag::kMeasured : Flag::kMasked);
  } else {
    if (!step && file.length("t") > 1) throw FileError(path, "it has several fields and no mean; give --time-resolved");
    for (const Quantity& quantity : quantities(units)) {
      const char* name = quantity.column.name.c_str();
      if (file.has(name) || quantity.array == &Field::u || quantity.array == &Field::v)
        field.*quantity.array = file.read<float>(name, {"t", "y", "x"}, step.value_or(0));
    }
    for (const float flag : file.read<float>("flag", {"t", "y", "x"}, step.value_or(0)))
      field.flag.push_back(flag >= 0 && flag < 3 ? static_cast<Flag>(static_cast<int>(flag)) : Flag::kMasked);
  }
  stored.convert();
  return stored;
}

}  // namespace eddyline::io
