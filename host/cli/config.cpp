#include "cli/config.hpp"

#include <fmt/core.h>

#include <map>
#include <numeric>

#include "app/provenance.hpp"
#include "io/results/settings.hpp"

namespace eddyline::cli {
namespace {

std::size_t edit_distance(const std::string& a, const std::string& b) {
  std::vector<std::size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), 0);
  for (const char letter : a) {
    std::size_t diagonal = row[0]++;
    for (std::size_t k = 1; k <= b.size(); ++k) {
      const bool same = std::tolower(static_cast<unsigned char>(letter)) == b[k - 1];
      diagonal = std::exchange(row[k], std::min({row[k] + 1, row[k - 1] + 1, diagonal + (same ? 0 : 1)}));
    }
  }
  return row.back();
}

std::string suggestion(const std::map<std::string, CLI::Option*>& options, const std::string& key) {
  const auto distance = [&](const auto& option) { return edit_distance(key, option.first); };
  const auto& nearest = *std::ranges::min_element(options, {}, distance);
  return distance(nearest) <= std::max<std::size_t>(key.size() / 2, 2) ? "did you mean " + nearest.first + "?"
                                                                       : "--help lists the keys";
}

void give(CLI::Option& option, const io::Setting& setting, const io::Path& folder) {
  const bool is_flag = option.get_items_expected_max() == 0;
  if (is_flag && setting.words == std::vector<std::string>{"false"}) return;
  if (is_flag && setting.words != std::vector<std::string>{"true"})
    throw CLI::ValidationError(setting.key, "it must be true or false");
  const bool is_list = option.nonpositional() && option.get_items_expected_max() > 1;
  option.add_result(option.get_type_name() == kPath ? app::paths_in_settings(setting, is_list, folder) : setting.words);
}

/// CLI11 calls this before the other options' callbacks, when it has seen the whole command line.
void apply_config(CLI::App& command, const io::Path& path) {
  std::map<std::string, CLI::Option*> by_key;
  for (CLI::Option* option : command.get_options()) by_key[option->get_single_name()] = option;
  for (const char* own : {"help", "config", "unset"}) by_key.erase(own);
  const std::vector<io::Setting> settings = io::read_settings(path);
  const auto where = [&](const io::Setting& setting) {
    return fmt::format("{}: line {}: ", path.string(), setting.line);
  };
  std::map<const CLI::Option*, const io::Setting*> given;
  for (const io::Setting& setting : settings) {
    if (!by_key.contains(setting.key)) {
      throw InvalidArgument(fmt::format("{}{} has no setting {}; {}", where(setting), command.get_name(), setting.key,
                                        suggestion(by_key, setting.key)));
    }
    given[by_key[setting.key]] = &setting;
  }
  for (const std::string& key : command.get_option("--unset")->results()) {
    if (!by_key.contains(key))
      throw InvalidArgument(
          fmt::format("--unset: {} has no setting {}; {}", command.get_name(), key, suggestion(by_key, key)));
    given.erase(by_key[key]);
  }
  for (CLI::Option* option : command.get_options()) {
    const io::Setting* setting = option->count() == 0 ? given[option] : nullptr;
    try {
      if (setting != nullptr) give(*option, *setting, path.parent_path());
      if (option->count() > 0 && by_key.contains(option->get_single_name())) option->run_callback();
    } catch (const CLI::ParseError& error) {
      throw InvalidArgument((setting != nullptr ? where(*setting) : "") + error.what());
    }
  }
}

}  // namespace

CLI::App& add_command(CLI::App& program, const std::string& name, const std::string& description) {
  CLI::App& command = *program.add_subcommand(name, description);
  command
      .add_option_function<std::string>(
          "--config", [&command](const std::string& path) { apply_config(command, path); },
          "Take options from a TOML file, or from an earlier .csv or .nc result")
      ->type_name(kPath);
  command.add_option("--unset", "Leave these options of that file at their defaults, separated by commas")
      ->expected(1, -1)
      ->delimiter(',')
      ->allow_extra_args(false)
      ->type_name("KEY")
      ->needs("--config");
  return command;
}

}  // namespace eddyline::cli
