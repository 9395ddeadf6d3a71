#include "io/results/track_file.hpp"

#include "core/base/track_columns.hpp"
#include "io/results/csv.hpp"
#include "io/results/dataset.hpp"
#include "io/results/number_text.hpp"

namespace eddyline::io {
namespace {

/// The last column repeats the track under the name that trackpy looks for.
class TrackCsv final : public TrackFile {
 public:
  TrackCsv(OutputFile& output, const Units& units, const Provenance& settings)
      : output_(output), columns_(track_columns(units)) {
    std::string header = csv_header("eddyline-tracks-csv", kTracksVersion, units, settings) + "track,frame";
    for (const TrackColumn& column : columns_) header += ',' + column.column.name;
    output.write(header + ",particle\n");
  }

  void append(std::span<const TrackPoint> points) override {
    fmt::memory_buffer text;
    for (const TrackPoint& point : points) {
      fmt::format_to(fmt::appender(text), "{},{}", point.track, point.frame);
      for (const TrackColumn& column : columns_) {
        if (column.placed) {
          fmt::format_to(fmt::appender(text), ",{:.12g}", column.exact(point));
        } else {
          append_number(text, ',', column.of(point), column.column.digits);
        }
      }
      fmt::format_to(fmt::appender(text), ",{}\n", point.track);
    }
    output_.write({text.data(), text.size()});
  }

 private:
  OutputFile& output_;
  std::vector<TrackColumn> columns_;
};

class TrackNetcdf final : public TrackFile {
 public:
  TrackNetcdf(const OutputFile& output, const Units& units, const Provenance& settings)
      : file_(output.temporary(), output.path(), true), columns_(track_columns(units)) {
    write_attributes(file_, "eddyline-tracks-netcdf", kTracksVersion, units, settings_text(settings));
    const int rows = file_.dimension("point", NC_UNLIMITED);
    const auto add = [&](const Column& column, nc_type type) {
      constexpr std::size_t kChunk = 1024;
      const int id = file_.variable(column.name, type, {rows}, column.meaning, column.unit);
      file_.check(hdf().nc_def_var_chunking(file_.id(), id, NC_CHUNKED, &kChunk));
      file_.check(hdf().nc_set_var_chunk_cache(file_.id(), id, 4 * sizeof(std::int64_t) * kChunk, 7, 1));
      variables_.push_back(id);
    };
    add({"track", "number of the track", "1"}, NC_INT64);
    add({"frame", "number of the frame", "1"}, NC_INT64);
    for (const TrackColumn& column : columns_) add(column.column, column.placed ? NC_DOUBLE : NC_FLOAT);
  }

  void append(std::span<const TrackPoint> points) override {
    const std::size_t count = points.size();
    if (count == 0) return;
    errno = 0;
    auto variable = variables_.begin();
    const auto put = [&](const auto& value) {
      std::vector<std::remove_cvref_t<std::invoke_result_t<decltype(value), const TrackPoint&>>> values(count);
      std::ranges::transform(points, values.begin(), value);
      file_.check(hdf().nc_put_vara(file_.id(), *variable++, &written_, &count, values.data()));
    };
    put(&TrackPoint::track);
    put(&TrackPoint::frame);
    for (const TrackColumn& column : columns_) {
      column.placed ? put([&](const TrackPoint& point) { return column.exact(point); })
                    : put([&](const TrackPoint& point) { return column.of(point); });
    }
    written_ += count;
  }

  void close() override { file_.close(); }

 private:
  Dataset file_;
  std::vector<TrackColumn> columns_;
  std::vector<int> variables_;
  std::size_t written_ = 0;
};

}  // namespace

std::unique_ptr<TrackFile> open_track_file(OutputFile& output, const Units& units, const Provenance& settings) {
  if (extension_of(output.path()) == ".nc") return std::make_unique<TrackNetcdf>(output, units, settings);
  return std::make_unique<TrackCsv>(output, units, settings);
}

}  // namespace eddyline::io
