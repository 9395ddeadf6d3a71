// Options that several commands share.
#pragma once

#include <CLI/CLI.hpp>
#include <string>
#include <utility>
#include <vector>

#include "cli/config.hpp"
#include "cli/console.hpp"
#include "core/base/settings.hpp"

namespace eddyline::cli {

using options::name_of;
using options::Names;
using options::table_of;

/// An option that takes one of `names`.
template <class Value>
CLI::Option* add_choice(CLI::App& command, const std::string& flag, Value& value, const Names<Value>& names,
                        const std::string& help) {
  const auto assign = [&value, names](const std::string& word) { value = options::value_of(names, word); };
  CLI::Option* option = command.add_option_function<std::string>(flag, assign, help)
                            ->check(CLI::IsMember(options::words_of(names)))
                            ->type_name("");
  for (const auto& [word, meaning] : names) {
    if (meaning == value) option->default_str(word);
  }
  return option;
}

/// Takes finite numbers in a range. CLI11's own check lets NaN pass.
CLI::Validator between(double low, double high);

void add_table(CLI::App& command, const options::Table& table, const std::string& group);

template <class Settings>
void add_settings(CLI::App& command, Settings& settings, const std::string& group = "Method") {
  add_table(command, table_of(settings), group);
}

inline void add_compute_options(CLI::App& command, Compute& compute) { add_settings(command, compute, "Hardware"); }

/// Refuses an option that was given, but has no effect beside the others.
void refuse_idle_options(const CLI::App& command, const options::Table& table);

}  // namespace eddyline::cli
