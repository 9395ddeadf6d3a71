#include "app/provenance.hpp"

#include <fmt/format.h>

#include "app/job.hpp"
#include "io/results/cells.hpp"
#include "io/text.hpp"

namespace eddyline::app {
namespace {

namespace fs = std::filesystem;

bool is_keyword(const std::string& key, const std::string& word) {
  return word.empty() ||
         (key.starts_with("mask") ? word == kAutoMask : key.starts_with("background") && is_estimated(word));
}

std::string toml_word(const std::string& word) {
  if (word == "true" || word == "false") return word;
  options::WordList numbers;
  for (const std::string& part : options::split(word, ',')) {
    const std::optional<double> number = io::number_in(part);
    if (!number) return io::in_quotes(word);
    numbers.push_back(fmt::to_string(*number));
  }
  return numbers.size() == 1 ? numbers[0] : fmt::format("[{}]", fmt::join(numbers, ", "));
}

/// A link in the last step stays a link, for a file's name tells its format.
std::string absolute_name(const io::Path& path) {
  std::error_code ignored;
  if (fs::is_directory(path, ignored)) return os::resolved(path).string();
  return os::resolved_above(path).string();
}

/// Whether a name starts with a drive letter or a network share, as an absolute path does on Windows.
bool has_windows_root(std::string_view name) {
  return name.starts_with("\\\\") || (name.size() > 2 && name[1] == ':' && (name[2] == '\\' || name[2] == '/'));
}

/// TOML is UTF-8, so it holds each stray byte of a name as the Latin-1 letter of that number.
io::Path as_on_disk(const io::Path& folder, const io::Path& stored) {
  // Elsewhere than on Windows such a path counts as relative. An error should name it as the file does.
  if (stored.is_relative() && has_windows_root(stored.string()) && !io::exists(folder / stored)) return stored;
  io::Path path = folder;
  for (const io::Path& step : stored) {
    const io::Path bytes = os::kNamesAreBytes ? io::to_latin1(step.string()) : step.string();
    const bool has_twin = bytes != step && io::exists(path / bytes);
    if (has_twin && io::exists(path / step))
      throw io::FileError(path / step, "a stored name cannot tell it from its twin in Latin-1; rename one of them");
    path /= has_twin ? bytes : step;
  }
  return path;
}

}  // namespace

bool names_file(const options::Setting& setting, const std::string& word) {
  return options::shape_of(setting).first == options::kPath && !is_keyword(setting.key, word);
}

std::string toml_of(const options::Setting& setting, options::WordList words,
                    const std::function<std::string(const io::Path&)>& name) {
  const auto [form, count] = options::shape_of(setting);
  if (count == options::Count::kList) words = options::items_of(words, form == options::kPath);
  for (std::string& word : words) word = names_file(setting, word) ? io::in_quotes(name(word)) : toml_word(word);
  return count == options::Count::kOne && words.size() == 1 ? words[0] : fmt::format("[{}]", fmt::join(words, ", "));
}

io::Provenance describe(const options::Table& table) {
  io::Provenance lines;
  for (const options::Setting& setting : table) {
    const options::WordList words = options::format(setting);
    if (setting.needs == nullptr && setting.recorded && !words.empty())
      lines.emplace_back(setting.key, toml_of(setting, words, absolute_name));
  }
  return lines;
}

void describe_units(Units units, io::Provenance& lines, const io::FieldSource& source) {
  std::ranges::copy(describe(options::table_of(units)), std::back_inserter(lines));
  if (source.nominal_scale) lines.emplace_back(io::kNominalScale, "true");
  if (source.nominal_dt) lines.emplace_back(io::kNominalDt, "true");
}

options::WordList paths_in_settings(const io::Setting& setting, bool is_list, const io::Path& folder) {
  options::WordList words = is_list ? options::items_of(setting.words, true) : setting.words;
  for (std::string& word : words) word = is_keyword(setting.key, word) ? word : as_on_disk(folder, word).string();
  return words;
}

options::Given read_config(const io::Path& path, const options::Table& table) {
  options::Given given;
  for (const io::Setting& stored : io::read_settings(path)) {
    const std::string where = fmt::format("{}: line {}: ", path.string(), stored.line);
    const auto setting = std::ranges::find(table, std::string_view(stored.key), &options::Setting::key);
    if (setting == table.end()) throw InvalidArgument(where + "there is no setting " + stored.key);
    const auto [form, count] = options::shape_of(*setting);
    given[stored.key] = form == options::kPath
                            ? paths_in_settings(stored, count == options::Count::kList, path.parent_path())
                            : stored.words;
    try {
      options::parse(*setting, given[stored.key]);
    } catch (const InvalidArgument& error) {
      throw InvalidArgument(where + stored.key + ": " + error.what());
    }
  }
  return given;
}

}  // namespace eddyline::app
