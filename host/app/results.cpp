#include "app/results.hpp"

#include <fmt/core.h>

#include <charconv>
#include <mutex>

#include "app/outputs.hpp"
#include "app/provenance.hpp"
#include "app/result_statistics.hpp"
#include "io/frames/sequence.hpp"
#include "io/frames/timing.hpp"
#include "io/results/netcdf.hpp"
#include "io/vectors/field_reader.hpp"
#include "system/folders.hpp"

namespace eddyline::app {
namespace {

io::Stored read_one(const io::Path& file, const io::InputHints& hints) {
  if (!io::is_netcdf(file)) return io::read_field(file, hints);
  if (io::count_netcdf_fields(file) > 1)
    throw io::FileError(file, "it is a run by itself, so give it and not its folder");
  return io::is_pivpy(file) ? io::to_stored(file, io::read_pivpy(file, 0, 1)[0], hints) : io::read_netcdf(file, 0);
}

/// A damaged field is still one, unlike notes or a log.
bool is_a_field(const io::Path& file, const io::InputHints& hints) {
  try {
    read_one(file, hints);
  } catch (const io::FileError& error) {
    return std::string_view(error.code) != io::kNoVectors;
  }
  return true;
}

/// The one series of fields among a folder's files. A series is those whose names differ only in their numbers.
std::vector<io::Path> series_among(const std::vector<io::Path>& files, const io::InputHints& hints) {
  std::map<std::string, std::vector<io::Path>> series;
  for (const io::Path& file : files) {
    std::string key = io::natural_key(file.stem().string());
    std::erase_if(key, [](char c) { return c >= '0' && c <= '9'; });
    series[key + io::extension_of(file)].push_back(file);
  }
  if (series.size() > 1)
    std::erase_if(series, [&](const auto& one) {
      return !is_a_field(one.second.front(), hints) && !is_a_field(one.second.back(), hints);
    });
  if (series.size() > 1) {
    const auto name = [](const auto& one) { return one.second.front().filename().string(); };
    throw io::FileError(
        files[0].parent_path(),
        fmt::format("the folder mixes kinds or series of fields, such as {} and {}; give each its own folder",
                    name(*series.begin()), name(*series.rbegin())));
  }
  return series.empty() ? std::vector<io::Path>() : series.begin()->second;
}

/// In a folder of .txt or .vec files y points up, and so it must in their mean.
io::Stored with_y_up(io::Stored mean) {
  mean.units.y_up = true;
  mean.settings["y-axis"] = "up";
  for (auto& [name, values] : mean.columns) {
    if (name == "v" || name == "uv" || name == "vw") std::ranges::transform(values, values.begin(), std::negate());
  }
  return mean;
}

}  // namespace

void save_field(const std::string& path, const Field& field, const io::Presentation& presentation,
                const io::FieldSource& source, bool overwrite) {
  const std::string format = io::extension_of(path);
  if (format != ".nc" && !io::is_field_format(format))
    throw InvalidArgument(path + ": the name must end in .csv, .nc, .mat, .txt, .vec, .vti or .flo");
  if (!field.w.empty()) io::require_room_for_w(path, format);
  if (!overwrite && io::exists(path)) throw AlreadyThere({path}, "overwrite=True to replace them");
  io::Provenance settings;
  describe_units(presentation.units, settings, source);
  io::OutputFile file(path);
  if (format == ".nc") {
    io::write_netcdf(file, {tabulate(field, presentation.units, presentation.derived),
                            {},
                            {1},
                            {{{""}, {""}}},
                            io::settings_text(settings)});
  } else {
    io::write_field(file, field, presentation, settings);
  }
  file.commit();
}

double node_distance(const Grid& a, const Units& of_a, const Grid& b, const Units& of_b) {
  if (a.columns != b.columns || a.rows != b.rows) return INFINITY;
  double largest = 0;  // both grids are evenly spaced, so it is found at a corner
  for (const int row : {0, a.rows - 1}) {
    for (const int column : {0, a.columns - 1}) {
      const double distance =
          std::hypot(of_a.x(a.x(column)) - of_b.x(b.x(column)), of_a.y(a.y(row)) - of_b.y(b.y(row)));
      if (!(distance <= largest)) largest = distance;
    }
  }
  return largest / (a.spacing * of_a.length());
}

std::string_view difference_between(const io::Stored& a, const io::Stored& b) {
  constexpr double kRounding = 0.05;  // of a spacing: other programs print positions with few digits
  if (a.field.w.empty() != b.field.w.empty()) return "kind";
  if (a.units.speed_name() != b.units.speed_name() || a.units.y_up != b.units.y_up) return "units";
  return node_distance(a.field.grid, a.units, b.field.grid, b.units) <= kRounding ? "" : "grid";
}

bool are_alike(const io::Stored& a, const io::Stored& b) {
  const Grid& own = a.field.grid;
  const Grid& other = b.field.grid;
  const double moved =
      std::fabs(own.x0 - other.x0) + std::fabs(own.y0 - other.y0) + std::fabs(own.spacing - other.spacing);
  return own.columns == other.columns && own.rows == other.rows && moved <= 0.01 * other.spacing &&
         a.field.w.empty() == b.field.w.empty() && std::fabs(a.units.speed() / b.units.speed() - 1) <= 1e-6;
}

/// pivpy stores time fastest, so that one field costs as much to read as many. Those last read are kept.
struct StoredResult::Block {
  static constexpr std::size_t kVectors = 1 << 21;  // about 80 MB

  std::mutex mutex;
  int first = 0;
  std::vector<io::Vectors> fields;
};

/// To check a netCDF file's statistics takes several seeks for each field, so its mean is kept until the file changes.
struct StoredResult::KeptMean {
  std::mutex mutex;
  io::Stamp stamp;
  std::optional<io::Stored> mean;
};

StoredResult::StoredResult(const std::string& path, io::InputHints hints)
    : path_(path), hints_(std::move(hints)), kept_(std::make_shared<KeptMean>()) {
  io::require_inside(path_);
  std::error_code ignored;
  if (std::filesystem::is_directory(path_, ignored)) {
    list_folder();
    size_ = static_cast<int>(files_.size());
    is_run_ = true;
  } else if (io::is_netcdf(path_)) {
    size_ = io::count_netcdf_fields(path_);
    is_run_ = size_ > 1;
    if (io::is_pivpy(path_)) block_ = std::make_shared<Block>();
  } else {
    files_ = {path_};
  }
  if (is_own_netcdf() || (!files_.empty() && io::is_native_field(files_[0]))) return;
  first_ = std::make_shared<const io::Stored>(read(0));
  if (files_.size() > 1) field(size_ - 1);  // a folder of two experiments is refused at once
}

void StoredResult::list_folder() {
  std::map<std::pair<std::string, io::Path>, io::Path> sorted;
  std::error_code ignored;
  for (const io::Path& entry : os::paths_in(path_, ignored)) {
    const std::string name = entry.filename().string();
    if (!name.starts_with('.') && io::has_field_extension(name) && !std::filesystem::is_directory(entry, ignored))
      sorted[{io::natural_key(name), name}] = entry;
  }
  const bool is_ours = io::exists(path_ / "settings.toml") || io::exists(path_ / "statistics.csv");
  std::vector<io::Path> all;
  for (const auto& [key, file] : sorted) {
    const std::string format = io::extension_of(file);
    if (key.second.string().starts_with("field_") &&
        (format == ".csv" || format == ".flo" || (is_ours && io::is_field_format(format))))
      files_.push_back(file);
    if (key.second != "statistics.csv") all.push_back(file);
  }
  if (!files_.empty()) return;
  files_ = series_among(all, hints_);
  if (files_.empty()) throw io::FileError(path_, "the folder holds no fields that can be read");
  std::vector<std::string> names(files_.size());
  std::ranges::transform(files_, names.begin(), [](const io::Path& file) { return file.stem().string(); });
  ticks_ = io::ticks_of(io::numbers_in(names));
}

io::Stored StoredResult::read(int index) const {
  if (is_own_netcdf()) return io::read_netcdf(path_, index);
  if (!block_) {
    io::Stored stored = read_one(files_.at(index), hints_);
    if (!ticks_.empty() && !stored.pair) stored.pair = ticks_[index] + 1;
    return stored;
  }
  const std::lock_guard lock(block_->mutex);
  if (index < block_->first || index - block_->first >= std::ssize(block_->fields)) {
    const bool in_order = index == block_->first + std::ssize(block_->fields) && !block_->fields.empty();
    const int count = in_order ? static_cast<int>(Block::kVectors / block_->fields[0].x.size()) : 1;
    block_->fields.clear();
    block_->fields = io::read_pivpy(path_, index, std::max(std::min(count, size_ - index), 1));
    block_->first = index;
  }
  return io::to_stored(path_, block_->fields[index - block_->first], hints_);
}

io::Stored StoredResult::field(int index) const {
  if (first_ && index == 0) return *first_;
  io::Stored stored = read(index);
  if (!first_ || block_) return stored;
  const std::string_view what =
      stored.source.program == first_->source.program ? difference_between(*first_, stored) : "kind";
  if (!what.empty())
    throw io::FileError(files_[index],
                        fmt::format("it differs from {} in its {}", files_[0].filename().string(), what));
  if (!stored.source.program.empty()) {  // a run has one pixel and one interval, whatever each file implies
    stored.units = first_->units;
    stored.field.grid = first_->field.grid;
    stored.convert();
  }
  return stored;
}

bool StoredResult::is_finished() const {
  if (!is_run_) return true;
  if (is_own_netcdf()) return io::read_netcdf_completion(path_).is_finished;
  return !io::exists(path_ / "settings.toml") || io::exists(path_ / "statistics.csv");
}

std::string StoredResult::caution() const {
  if (first_ && !first_->source.program.empty()) {
    const std::string& own = first_->source.caution;
    const double missing = ticks_.empty() ? 0 : ticks_.back() + 1 - size_;
    return missing == 0
               ? own
               : fmt::format("{}{}by their numbers, {:.0f} files are missing", own, own.empty() ? "" : "; ", missing);
  }
  if (!is_run_) return "";
  std::ptrdiff_t fields = size_;
  int pairs = size_;
  const std::optional completion = is_own_netcdf() ? std::optional(io::read_netcdf_completion(path_)) : std::nullopt;
  if (completion) {
    fields = std::ranges::count(completion->has_field, true);
  } else if (io::exists(path_ / "settings.toml")) {
    const std::string text = io::read_file(path_ / "settings.toml");  // it starts with "# eddyline piv, 29 pairs"
    if (const std::size_t comma = text.find(", "); text.starts_with("# eddyline") && comma < text.find('\n'))
      std::from_chars(&text[comma + 2], text.data() + text.size(), pairs);
  }
  if (!(completion ? completion->is_finished : is_finished()))
    return fmt::format("the run is unfinished, with {} of {} fields", fields, pairs);
  return fields < pairs ? fmt::format("the run has fields for only {} of its {} pairs", fields, pairs) : "";
}

io::Stored StoredResult::mean() const {
  if (!is_own_netcdf()) return read_mean();
  const std::lock_guard lock(kept_->mutex);
  const io::Stamp stamp = io::stamp_of(path_);
  if (!kept_->mean || stamp != kept_->stamp) kept_->mean = read_mean();
  kept_->stamp = stamp;
  return *kept_->mean;
}

io::Stored StoredResult::read_mean() const {
  if (!is_finished()) throw io::FileError(path_, caution() + ", and has no mean yet", "unfinished");
  if (is_own_netcdf() && !is_run_) return io::read_netcdf(path_, std::nullopt);
  if (is_own_netcdf() ? io::has_netcdf_mean(path_) : io::exists(path_ / "statistics.csv")) {
    io::Stored stored = is_own_netcdf() ? io::read_netcdf(path_, std::nullopt) : io::read_csv(path_ / "statistics.csv");
    if (first_ && first_->units.y_up && !stored.units.y_up) stored = with_y_up(std::move(stored));
    if (describes_fields(stored, *this)) return stored;
  }
  return statistics_from_fields(*this);
}

io::Stored StoredResult::mean_or_field() const { return is_run_ || is_own_netcdf() ? mean() : field(0); }

std::optional<io::Stored> StoredResult::statistics() const {
  if (!is_run_ || !is_finished()) return {};
  // A mean would lack the pressure, and that of modes or phases would mislead.
  if (const io::Stored first = field(0); first.columns.contains("pressure") || first.is_analysis()) return {};
  io::Stored stored = mean();
  return std::ranges::count(stored.field.flag, Flag::kMeasured) > 0 ? std::optional(std::move(stored)) : std::nullopt;
}

void StoredResult::refuse_as_output(const std::string& output) const {
  if (!io::exists(output)) return;
  const auto is_output = [&](const io::Path& file) { return io::same_file(file, output); };
  if (is_output(path_) || is_output(path_ / "statistics.csv") || std::ranges::any_of(files_, is_output))
    throw InvalidArgument(output + ": it would overwrite the result");
}

io::NodeHistory StoredResult::history(std::size_t node, const std::vector<std::string>& names,
                                      Observer& observer) const {
  if (is_own_netcdf()) return io::read_netcdf_node(path_, node, names);
  io::NodeHistory history;
  std::size_t nodes = 0;
  for (int index = 0; index < size_; ++index) {
    if (observer.cancelled()) throw Cancelled("interrupted");
    observer.progress("reading", index, size_);
    io::Stored stored = field(index);
    if (index == 0) nodes = stored.field.grid.size();
    const auto is_whole = [&](const std::string& name) { return stored.columns[name].size() == nodes; };
    if (!std::ranges::all_of(names, is_whole))
      throw io::FileError(block_ ? path_ : files_[index],
                          "its grid or its columns differ from those of the first field");
    history.pairs.push_back(stored.pair.value_or(index + 1));
    if (stored.settings.contains("pair-time"))
      history.times.push_back(std::strtod(stored.settings["pair-time"].c_str(), nullptr));
    history.measured.push_back(stored.field.flag[node] == Flag::kMeasured);
    for (const std::string& name : names) history.columns[name].push_back(stored.columns[name][node]);
  }
  observer.progress("reading", size_, size_);
  if (history.times.size() != history.pairs.size()) history.times.clear();
  return history;
}

}  // namespace eddyline::app
