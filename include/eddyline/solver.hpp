// What the iterative solvers take and report.
#pragma once

#include <cstdint>

namespace eddyline {

/// How a damped wave equation is stepped in time. Each runs at its own stable step.
enum class WaveScheme : std::uint8_t {
  kGradientDescent,  ///< No wave: the baseline.
  kFirstOrder,
  kSecondOrder,
  kSemiImplicit,  ///< Takes the gradient where the momentum is about to lead.
};

enum class Damping : std::uint8_t {
  kOptimal,   ///< Critical for the slowest mode, once Nesterov's has fallen to that.
  kNesterov,  ///< 3 / t, which needs no knowledge of that mode.
};

struct Convergence {
  bool converged = true;             ///< Whether the last solve reached the tolerance within its iterations.
  int iterations = 0;                ///< Of all solves together.
  double residual = 0;               ///< What the last solve reached, to compare with the tolerance.
  double energy = 0;                 ///< Of the result, per pixel.
  std::int64_t exchanged_bytes = 0;  ///< With tiles: of the seam values that the ranks add up.
};

}  // namespace eddyline
