// Dual decomposition: a least-squares problem is cut into tiles, which are solved apart until they agree on their
// seams.
#pragma once

#include <cstdint>
#include <optional>
#include <span>
#include <vector>

#include "eddyline/compute.hpp"
#include "eddyline/image.hpp"
#include "eddyline/solver.hpp"

namespace eddyline {

/// The processes that share the tiles. Each makes the same calls with the same input, and gets the whole result.
class Ranks {
 public:
  virtual ~Ranks() = default;
  virtual int rank() const = 0;
  virtual int size() const = 0;
  /// Replaces each value by its sum over the ranks, as MPI_Allreduce does.
  virtual void sum(std::span<double> values) = 0;
};

/// Which copies of a seam variable are tied to each other.
enum class Consistency : std::uint8_t { kStar, kChain, kRing, kFull };

struct Tiling {
  std::optional<Size> tiles{};  ///< How many, across and down. Without it, the problem stays whole.
  /// With this, the multipliers move by 1 / (dual_step + k dual_step_growth) of the disagreement in iteration k, which
  /// must be tuned. Without it, conjugate gradients find them, and the next two have no effect.
  std::optional<double> dual_step{};
  double dual_step_growth = 0;
  Consistency consistency = Consistency::kStar;
  Ranks* ranks = nullptr;  ///< It stays the caller's.
};

/// |D u + c|^2 / 2, with D in compressed rows. Each row is a term.
struct LeastSquares {
  std::span<const int> starts;  ///< One more than there are terms.
  std::span<const int> columns;
  std::span<const float> values;
  std::span<const float> constants;
  std::span<const int> tiles;  ///< Of each term, from 0. A tile holds the variables of its terms.
};

struct LeastSquaresSettings {
  double tolerance = 1e-6;    ///< It ends when u seems to be this close to the minimum (rms).
  int max_iterations = 2000;  ///< Each solves all tiles once.
  Tiling tiling{};            ///< Its `tiles` has no effect here.
};

/// Minimises it, starting from `u`. A variable that no term holds becomes 0.
EDDYLINE_API Convergence solve_least_squares(const LeastSquares& problem, std::span<float> u,
                                             const LeastSquaresSettings& settings = {}, const Compute& compute = {});

}  // namespace eddyline
