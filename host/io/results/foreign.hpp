// Other programs' formats, as docs/formats.md describes them. Each takes a table whose y points up.
#pragma once

#include <utility>

#include "core/base/table.hpp"
#include "io/file.hpp"

namespace eddyline::io {

void write_openpiv(OutputFile& file, const Table& table);
void write_vec(OutputFile& file, const Table& table);
void write_vti(OutputFile& file, const Table& table);

/// ParaView's index of a series: each step's number and file name.
void write_pvd(OutputFile& file, const std::vector<std::pair<int, std::string>>& steps);

}  // namespace eddyline::io
