// --config: every option of a command is also a key of a TOML file.
#pragma once

#include <CLI/CLI.hpp>

#include "core/base/settings.hpp"

namespace eddyline::cli {

using options::kPath;

/// Adds a command whose first options are --config and --unset. The command line wins over the file.
CLI::App& add_command(CLI::App& program, const std::string& name, const std::string& description);

}  // namespace eddyline::cli
