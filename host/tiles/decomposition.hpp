// Dual decomposition (Becker, chapters 4 and 5).
#pragma once

#include "eddyline/tiles.hpp"
#include "solvers/iteration.hpp"
#include "tiles/terms.hpp"

namespace eddyline {

/// Improves `u`. An iteration solves all tiles once, the residual is an estimate of the rms error, and the energy is
/// per variable.
Convergence solve_tiled(Executor& executor, const TiledProblem& problem, std::span<float> u, const Tiling& tiling,
                        const StopRule& rule);

}  // namespace eddyline
