#include "core/api/backends.hpp"
#include "core/api/cuda_module.hpp"
#include "core/api/diagnostics/lockstep.hpp"
#include "core/api/diagnostics/parity.hpp"

namespace eddyline {

namespace {

ChosenBackend backend_to_test(Compute compute) {
  if (compute.backend != Backend::kAuto) return choose_backend(compute);
  try {
    return choose_backend({Backend::kCuda, compute.threads, compute.device});
  } catch (const NoDevice&) {
    return choose_backend({Backend::kCpu, compute.threads});
  }
}

}  // namespace

SelfTest self_test(const Compute& compute) {
  const auto [executor, backend] = backend_to_test(compute);
  Lockstep lockstep(*executor);
  SelfTest report{{}, {check_branches(*executor)}, backend};
  for (const ParityCase& test : parity_cases()) {
    const Field truth = run_case(lockstep, test);
    report.methods.push_back(compare_fields(test.name, run_case(*executor, test), truth));
  }
  report.kernels = lockstep.checks();
  report.graphs = executor->graphs();
  if (report.graphs.recorded + report.graphs.failed > 0)
    report.methods.push_back({"CUDA graphs (failures)", static_cast<double>(report.graphs.failed), 0});
  return report;
}

}  // namespace eddyline
