// A self-test in words, for every front end.
#pragma once

#include <string>

#include "eddyline/diagnostics.hpp"

namespace eddyline {

int failures_of(const SelfTest& result);

/// Whether CUDA graphs are in use, and why not.
std::string words_for(const GraphUse& graphs);

/// The back end, a line for each check, and the verdict.
std::string report_of(const SelfTest& result);

}  // namespace eddyline
