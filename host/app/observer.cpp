#include "app/observer.hpp"

#include <fmt/core.h>

namespace eddyline::app {

std::string convergence_warning(const std::optional<Convergence>& solver) {
  if (!solver || solver->converged) return {};
  return fmt::format("the solver did not converge: its residual is {:.2g}; raise --max-iterations or --tolerance",
                     solver->residual);
}

void report_convergence(Observer& observer, const Convergence& solver) {
  observer.fact("solver",
                fmt::format("{} after {} iterations, energy {:.7g}", solver.converged ? "converged" : "not converged",
                            solver.iterations, solver.energy));
  if (solver.exchanged_bytes > 0) observer.fact("seams", fmt::format("{} bytes exchanged", solver.exchanged_bytes));
  if (!solver.converged) observer.warning(convergence_warning(solver));
}

}  // namespace eddyline::app
