// Settings as a result records them.
#pragma once

#include "core/base/settings.hpp"
#include "io/results/settings.hpp"

namespace eddyline::app {

/// The settings that have an effect, under their names.
io::Provenance describe(const options::Table& table);
void describe_units(const Units& units, io::Provenance& lines);

}  // namespace eddyline::app
