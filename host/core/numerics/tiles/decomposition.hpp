// Dual decomposition (Becker, chapters 4 and 5).
#pragma once

#include "core/numerics/solvers/iteration.hpp"
#include "core/numerics/tiles/terms.hpp"
#include "eddyline/tiles.hpp"

namespace eddyline {

/// Improves `u`. An iteration solves all tiles once, the residual is an estimate of the rms error, and the energy is
/// per variable.
Convergence solve_tiled(Executor& executor, const TiledProblem& problem, std::span<float> u, const Tiling& tiling,
                        const StopRule& rule);

}  // namespace eddyline
