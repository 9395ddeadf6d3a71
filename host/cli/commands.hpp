// Each of these adds one command to the program. A command reports failure by throwing.
#pragma once

#include <CLI/App.hpp>

namespace eddyline::cli {

void add_piv(CLI::App& app);
void add_flow(CLI::App& app);
void add_live(CLI::App& app);
void add_restore(CLI::App& app);
void add_pressure(CLI::App& app);
void add_segment(CLI::App& app);
void add_tomography(CLI::App& app);
void add_surface(CLI::App& app);
void add_synth(CLI::App& app);
void add_compare(CLI::App& app);
void add_bench(CLI::App& app);
void add_selftest(CLI::App& app);
void add_info(CLI::App& app);

}  // namespace eddyline::cli
