#include "io/results/netcdf.hpp"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cmath>
#include <span>

#include "eddyline/compute.hpp"
#include "io/results/dataset.hpp"
#include "io/text.hpp"

namespace eddyline::io {
namespace {

/// The mean field's columns share a file with the single fields', so they need names of their own.
std::string statistic_name(const Table& statistics, const Column& column) {
  const auto count = std::ranges::find(statistics.columns, "count", &Column::name);
  return &column < &*count ? column.name + "_mean" : column.name;
}

std::vector<int> write_coordinates(const Dataset& file, const NetcdfLayout& layout) {
  const Grid& grid = layout.field.grid;
  const Units& units = layout.field.units;
  const int t = file.dimension("t", layout.numbers.size());
  file.check(hdf().nc_put_var_int(file.id(), file.variable("t", NC_INT, {t}, "number of the pair", "1"),
                                  layout.numbers.data()));
  const auto axis = [&](const char* name, int length, const auto& position) {
    const int dimension = file.dimension(name, length);
    std::vector<double> values(length);
    for (int k = 0; k < length; ++k) values[k] = position(k);
    file.check(hdf().nc_put_var_double(
        file.id(), file.variable(name, NC_DOUBLE, {dimension}, name, units.length_name()), values.data()));
    return dimension;
  };
  const int y = axis("y", grid.rows, [&](int row) { return units.y(grid.y(row)); });
  const int x = axis("x", grid.columns, [&](int column) { return units.x(grid.x(column)); });
  for (int side = 0; side < 2; ++side) {
    std::vector<std::string> names(layout.numbers.size());
    std::vector<const char*> texts(names.size());
    for (std::size_t k = 0; k < names.size(); ++k) texts[k] = (names[k] = one_line(layout.frames[side][k])).c_str();
    file.check(hdf().nc_put_var_string(
        file.id(), file.variable(side == 0 ? "frame_a" : "frame_b", NC_STRING, {t}, "source", ""), texts.data()));
  }
  if (!layout.times.empty()) {
    file.check(hdf().nc_put_var_double(file.id(), file.variable("time", NC_DOUBLE, {t}, kTimeMeaning, "s"),
                                       layout.times.data()));
    file.check(hdf().nc_put_var_double(
        file.id(), file.variable("interval_ratio", NC_DOUBLE, {t}, "the pair's interval over the usual one", "1"),
        layout.interval_ratios.data()));
  }
  return {t, y, x};
}

herr_t note_offset(hid_t group, const char* name, const H5L_info_t* /*link*/, void* offsets) {
  const hid_t variable = hdf().H5Dopen2(group, name, H5P_DEFAULT);
  const haddr_t offset = hdf().H5Dget_offset(variable);
  if (offset != HADDR_UNDEF) (*static_cast<std::map<std::string, std::uint64_t>*>(offsets))[name] = offset;
  hdf().H5Dclose(variable);
  return 0;
}

/// Lets the disk start on what lies before the bytes just written, or a later sync would hold up the run. That sync
/// reports any failure. The disk takes whole blocks, one behind the writer, so that requests are few and no page is
/// written twice.
void write_behind(int file, off_t begin, off_t end) {
  constexpr off_t kBlock = off_t{4} << 20;
  const off_t first = std::max<off_t>(begin / kBlock - 1, 0);
  const off_t blocks = end / kBlock - 1 - first;
  if (blocks > 0) sync_file_range(file, first * kBlock, blocks * kBlock, SYNC_FILE_RANGE_WRITE);
}

}  // namespace

void write_attributes(const Dataset& file, const char* format, int format_version, const Units& units,
                      const std::string& settings) {
  file.text(NC_GLOBAL, "format", format);
  file.check(hdf().nc_put_att_int(file.id(), NC_GLOBAL, "format_version", NC_INT, 1, &format_version));
  file.text(NC_GLOBAL, "source", std::string("Eddyline ") + version());
  file.text(NC_GLOBAL, "y_axis", units.y_up ? "up" : "down");
  const double interval = units.dt.value_or(1);
  file.check(hdf().nc_put_att_double(file.id(), NC_GLOBAL, "delta_t", NC_DOUBLE, 1, &interval));
  file.check(hdf().nc_put_att_int(file.id(), NC_GLOBAL, "frame_width", NC_INT, 1, &units.frame.width));
  file.check(hdf().nc_put_att_int(file.id(), NC_GLOBAL, "frame_height", NC_INT, 1, &units.frame.height));
  const auto put = [&](const std::string& key, const double& value) {
    file.check(hdf().nc_put_att_double(file.id(), NC_GLOBAL, key.c_str(), NC_DOUBLE, 1, &value));
  };
  if (units.placement) each_number(*units.placement, '_', put);
  file.text(NC_GLOBAL, "settings", settings);
}

std::vector<int> write_heading(const Dataset& file, const NetcdfLayout& layout) {
  write_attributes(file, "eddyline-netcdf", layout.field.units.format_version(), layout.field.units, layout.settings);
  return write_coordinates(file, layout);
}

void create_netcdf(OutputFile& output, const NetcdfLayout& layout) {
  const auto turn = netcdf_turn();
  errno = 0;
  Dataset file(output.temporary(), output.path(), true);
  const std::vector<int> axes = write_heading(file, layout);
  for (const Column& column : layout.field.columns)
    file.placed(column.name, NC_FLOAT, axes, column.meaning, column.unit);
  file.placed("flag", NC_BYTE, axes, kFlagMeaning, "1");
  file.placed("chc", NC_BYTE, axes, kChcMeaning, "1");
  file.placed("done", NC_BYTE, {axes[0]}, kDoneMeaning, "1");
  for (const Column& column : layout.statistics.columns) {
    file.placed(statistic_name(layout.statistics, column), NC_FLOAT, {axes[1], axes[2]}, column.meaning, column.unit);
  }
  file.close();

  NetcdfWriter writer(output.temporary(), output.path(), false);
  for (int step = 0; step < std::ssize(layout.numbers); ++step) writer.blank(step, layout.field.grid.size());
  writer.write_statistics(layout.statistics);
}

std::string read_netcdf_settings(const Path& path) {
  static_cast<void>(InputFile(path));
  const auto turn = netcdf_turn();
  errno = 0;
  const Dataset file(path, path, false);
  const std::optional<std::string> text = file.text_of(NC_GLOBAL, "settings");
  if (!text) throw FileError(path, "it holds no settings of Eddyline's");
  return *text;
}

NetcdfWriter::NetcdfWriter(const Path& path, Path name, bool shared)
    : name_(std::move(name)), shared_(shared), file_(open(path.c_str(), O_WRONLY | O_CLOEXEC)) {
  if (file_.get() < 0) throw unwritable(name_);
  const auto turn = netcdf_turn();
  hdf().H5Eset_auto2(H5E_DEFAULT, nullptr, nullptr);
  const hid_t access = hdf().H5Pcreate(hdf().file_access);
  hdf().H5Pset_file_locking(access, false, true);
  const hid_t file = hdf().H5Fopen(path.c_str(), hdf().read_only, access);
  hdf().H5Literate(file, H5_INDEX_NAME, H5_ITER_NATIVE, nullptr, note_offset, &offsets_);
  hdf().H5Fclose(file);
  hdf().H5Pclose(access);
}

template <class Number>
void NetcdfWriter::put(const std::string& variable, int step, const std::vector<Number>& values) {
  const auto place = offsets_.find(variable);
  if (place == offsets_.end())
    throw FileError(name_, "it is damaged, or another program has saved it: there is no place for " + variable);
  std::string_view bytes = bytes_of(std::span(values));
  for (auto at = static_cast<off_t>(place->second + step * bytes.size()); !bytes.empty();) {
    const ssize_t written = pwrite(file_.get(), bytes.data(), bytes.size(), at);
    if (written <= 0) throw unwritable(name_);
    bytes.remove_prefix(written);
    if (!shared_) write_behind(file_.get(), at, at + written);
    at += written;
  }
}

/// NFS caches whole pages, and keeps several writers apart only under a lock. File systems without locks need none.
void NetcdfWriter::lock(bool held) {
  if (shared_) [[maybe_unused]]
    const int status = lockf(file_.get(), held ? F_LOCK : F_ULOCK, 0);
}

void NetcdfWriter::write(int step, const Table& field) {
  lock(true);
  for (const Column& column : field.columns) put(column.name, step, column.values);
  put("flag", step, field.flag);
  put("chc", step, chc_of(field.flag));
  put("done", step, std::vector<std::uint8_t>{1});
  lock(false);
}

void NetcdfWriter::blank(int step, std::size_t nodes) {
  const std::vector<float> unknown(nodes, std::nanf(""));
  put("u", step, unknown);
  put("v", step, unknown);
  put("flag", step, std::vector<Flag>(nodes, Flag::kMasked));
}

void NetcdfWriter::write_statistics(const Table& statistics) {
  lock(true);
  for (const Column& column : statistics.columns) put(statistic_name(statistics, column), 0, column.values);
  lock(false);
}

void NetcdfWriter::sync() {
  if (fdatasync(file_.get()) != 0) throw unwritable(name_);
}

}  // namespace eddyline::io
