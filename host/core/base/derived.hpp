// Quantities that follow from a field's gradient.
#pragma once

#include <cstdint>
#include <vector>

#include "core/base/units.hpp"
#include "eddyline/field.hpp"

namespace eddyline {

enum class Derived : std::uint8_t { kVorticity, kDivergence, kShear, kQ, kSwirl };

/// In the axes and time unit of `units`, by central differences; one-sided ones at the edges and beside masked nodes.
std::vector<float> derive(Derived quantity, const Field& field, const Units& units);
/// The same at one node.
float derive_at(Derived quantity, const Field& field, const Units& units, int column, int row);

}  // namespace eddyline
