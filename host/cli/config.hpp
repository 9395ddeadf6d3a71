// --config: every option of a command is also a key of a TOML file.
#pragma once

#include <CLI/CLI.hpp>

namespace eddyline::cli {

/// The type name of options whose relative paths start, in a file, from that file's folder.
inline constexpr const char* kPath = "PATH";

/// Adds a command whose first option is --config. The command line wins over the file.
CLI::App& add_command(CLI::App& app, const std::string& name, const std::string& description);

}  // namespace eddyline::cli
