// Poisson's equation on a masked grid, as a damped wave (Benyamin, section 3.3.5).
#pragma once

#include "core/methods/tools/tools.hpp"

namespace eddyline::tools {

/// Solves -Laplacian p = source on the nodes where `weights` is above 0 (see kernels::PoissonSource), with lengths in
/// nodes; the others become NaN. Edges let nothing through. p is `known` where that is not NaN, and a region without
/// such a node gets a mean of zero. The tolerance is a share of `slope` times the domain's width, plus the range of
/// what is known.
Solution solve_poisson(Executor& executor, const In& source, const Raster& weights, const Raster& known, double slope,
                       const WaveSettings& settings);

}  // namespace eddyline::tools
