// Synthetic pairs, and measures of a field against their truth.
#pragma once

#include <gmock/gmock.h>

#include <functional>
#include <ostream>
#include <string>

#include "core/base/synth/particles.hpp"
#include "eddyline/diagnostics.hpp"
#include "eddyline/piv.hpp"

namespace eddyline::test {

using synth::FlowKind;
using synth::Point;

inline constexpr Compute kCpu{Backend::kCpu};

struct Pair {
  synth::Flow flow;
  synth::Frame a;
  synth::Frame b;

  /// Replaces each pixel of both frames by `change(x, y, value)`.
  void paint(const std::function<double(int, int, double)>& change);
};

Pair particle_pair(const synth::Flow& flow, const synth::Seeding& seeding);
Pair particle_pair(FlowKind kind, double displacement, const synth::Seeding& seeding);

Field measure(const Pair& pair, const PivSettings& settings = {}, const Compute& compute = kCpu);

using Where = std::function<bool(double x, double y)>;
/// The nodes at least `border` pixels inside a frame.
Where inside(Size frame, double border = 16);

/// The mean of `value(node's index, node's position)` over some nodes, of which there must be any.
double mean_over(const Field& field, const Where& where, const std::function<double(std::size_t, Point)>& value);
double error_at(const Field& field, std::size_t node, Point truth);
double mean_error(const Field& field, const synth::Flow& truth, const Where& where);
double mean_error(const Field& field, const Pair& pair);
double share_flagged(const Field& field, const Where& where);
/// The mean distance between two fields on one grid.
double distance(const Field& first, const Field& second);

/// How far a field can be trusted: its mean error in px, and shares of its vectors.
struct Audit {
  double error;
  double valid;
  double misled;  // measured, but wrong by over 1 px and over three sigma
};
Audit audit(const Field& field, const synth::Flow& truth, const Where& where);

/// Lights a static texture of this standard deviation behind the particles, where `lit`.
void add_background(Pair& pair, double deviation, const Where& lit = inside({kMaxFrameSide, kMaxFrameSide}, 0));
void add_hot_pixels(Pair& pair, double share);

void expect_all_passed(const SelfTest& report);

/// Each way to run `piv`, for tests that hold for all.
struct Variant {
  std::string name;
  PivSettings settings;
};
std::ostream& operator<<(std::ostream& stream, const Variant& variant);
const std::vector<Variant>& variants();

}  // namespace eddyline::test
