#include "core/api/backends.hpp"
#include "core/numerics/tiles/grid.hpp"

namespace eddyline {
namespace {

void check_problem(const LeastSquares& problem, std::span<const float> u) {
  const auto finite = [](std::span<const float> values) {
    return std::ranges::all_of(values, [](float value) { return std::fabs(value) < 1e15F; });
  };
  const std::size_t terms = problem.constants.size();
  require(terms > 0 && problem.tiles.size() == terms && problem.starts.size() == terms + 1,
          "each term needs a constant and a tile, and there must be one start more than terms");
  require(problem.starts.front() == 0 && std::ranges::is_sorted(problem.starts) &&
              problem.starts.back() == std::ssize(problem.columns) && problem.columns.size() == problem.values.size(),
          "the starts must rise from 0 to the number of columns and values");
  require(!u.empty() && std::ranges::all_of(problem.columns, [&](int k) { return k >= 0 && k < std::ssize(u); }),
          "a column is not one of the variables");
  require(std::ranges::all_of(problem.tiles, [&](int tile) { return tile >= 0 && tile < std::ssize(problem.tiles); }),
          "tiles are counted from 0, and there cannot be more of them than terms");
  require(finite(problem.values) && finite(problem.constants) && finite(u),
          "all values must be finite, and below 1e15");
}

}  // namespace

Convergence solve_least_squares(const LeastSquares& problem, std::span<float> u, const LeastSquaresSettings& settings,
                                const Compute& compute) {
  check_problem(problem, u);
  check_dual_step(settings.tiling);
  const StopRule rule = checked_rule(settings.tolerance, settings.max_iterations);
  std::vector<std::vector<int>> terms_of(std::ranges::max(problem.tiles) + 1);
  std::vector<int> homes(u.size());
  for (int term = 0; term < std::ssize(problem.tiles); ++term) {
    terms_of[problem.tiles[term]].push_back(term);
    for (int k = problem.starts[term]; k < problem.starts[term + 1]; ++k)
      homes[problem.columns[k]] = problem.tiles[term];
  }
  const auto pose = [&](int tile, Terms& terms) {
    for (const int term : terms_of[tile]) {
      for (int k = problem.starts[term]; k < problem.starts[term + 1]; ++k)
        terms.add({{problem.columns[k], problem.values[k]}});
      terms.close(problem.constants[term]);
    }
  };
  return solve_tiled(*choose_backend(compute).executor,
                     {static_cast<int>(terms_of.size()), pose, [&](int variable) { return homes[variable]; }}, u,
                     settings.tiling, rule);
}

}  // namespace eddyline
