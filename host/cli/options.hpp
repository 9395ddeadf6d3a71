// Options that several commands share, and the names of their values.
#pragma once

#include <CLI/CLI.hpp>
#include <string>
#include <utility>
#include <vector>

#include "cli/config.hpp"
#include "eddyline/piv.hpp"
#include "io/names.hpp"
#include "io/settings.hpp"

namespace eddyline::cli {

using io::kBackends;
using io::name_of;
using io::Names;

inline const Names<PivMethod> kMethods{
    {"adaptive", PivMethod::kAdaptive}, {"fft", PivMethod::kFft}, {"variational", PivMethod::kVariational}};
inline const Names<Preset> kPresets{
    {"fast", Preset::kFast}, {"balanced", Preset::kBalanced}, {"accurate", Preset::kAccurate}};

/// An option that takes one of `names`.
template <class Value>
CLI::Option* add_choice(CLI::App& command, const std::string& flag, Value& value, const Names<Value>& names,
                        const std::string& help) {
  const auto assign = [&value, names](const std::string& word) { value = io::value_of(names, word); };
  CLI::Option* option = command.add_option_function<std::string>(flag, assign, help)
                            ->check(CLI::IsMember(io::words_of(names)))
                            ->type_name("");
  for (const auto& [word, meaning] : names) {
    if (meaning == value) option->default_str(word);
  }
  return option;
}

/// Takes finite numbers in a range. CLI11's own check lets NaN pass.
CLI::Validator between(double low, double high);

void add_compute_options(CLI::App& command, Compute& compute);
void add_region_options(CLI::App& command, std::optional<Region>& roi, Anchor& anchor, const std::string& group);
void add_piv_options(CLI::App& command, PivSettings& settings);

/// Refuses an option that the chosen method would ignore.
void check_piv_options(const CLI::App& command, const PivSettings& settings);

/// The preset's name, or the method's if it has no presets.
const std::string& label_of(const PivSettings& settings);

/// The settings that matter to the chosen method, under their options' names.
io::Provenance describe(const PivSettings& settings);

void describe_region(const std::optional<Region>& roi, Anchor anchor, io::Provenance& lines);

void print_warning(const BackendInfo& backend);

}  // namespace eddyline::cli
