#include "core/api/backends.hpp"
#include "core/api/diagnostics/lockstep.hpp"
#include "core/api/diagnostics/parity.hpp"

namespace eddyline {

SelfTest self_test(const Compute& compute) {
  const auto executor = choose_backend(compute).executor;
  Lockstep lockstep(*executor);
  SelfTest report;
  for (const ParityCase& test : parity_cases()) {
    const Field truth = run_case(lockstep, test);
    report.methods.push_back(compare_fields(test.name, run_case(*executor, test), truth));
  }
  report.kernels = lockstep.checks();
  return report;
}

}  // namespace eddyline
