// Our CSV format, as docs/formats.md describes it.
#pragma once

#include <string>
#include <utility>
#include <vector>

#include "eddyline/field.hpp"
#include "io/file.hpp"
#include "io/units.hpp"

namespace eddyline::io {

inline constexpr int kCsvVersion = 1;

/// Keys, and their values as TOML.
using Provenance = std::vector<std::pair<std::string, std::string>>;

void write_csv(OutputFile& file, const Field& field, const Units& units, const Provenance& provenance);

/// The grid, u, v and flags, back in pixels with y down. A file without our header is taken to be so already.
Field read_csv(const Path& path);

}  // namespace eddyline::io
