#include "core/base/self_test_report.hpp"

#include <iomanip>
#include <sstream>

#include "core/base/names.hpp"

namespace eddyline {
namespace {

void list_checks(std::ostream& text, const char* heading, const std::vector<Check>& checks) {
  const auto row = [&](const std::string& name, const auto& error, const auto& tolerance) -> std::ostream& {
    return text << std::left << std::setw(44) << name << std::right << std::setw(10) << error << std::setw(11)
                << tolerance;
  };
  text << '\n' << std::scientific << std::setprecision(1);
  row(heading, "error", "tolerance") << '\n';
  for (const Check& check : checks)
    row(check.name, check.error, check.tolerance) << (check.passed() ? "  ok\n" : "  FAILED\n");
}

}  // namespace

int failures_of(const SelfTest& result) {
  return static_cast<int>(std::ranges::count(result.kernels, false, &Check::passed) +
                          std::ranges::count(result.methods, false, &Check::passed));
}

std::string words_for(const GraphUse& graphs) {
  if (graphs.failed == 0) return graphs.recorded > 0 ? "in use" : "not in use: " + graphs.reason;
  return "FAILED for " + std::to_string(graphs.failed) + " of " + std::to_string(graphs.failed + graphs.recorded) +
         " methods, whose kernels are launched one by one: " + graphs.reason;
}

std::string report_of(const SelfTest& result) {
  std::ostringstream text;
  text << options::name_of(result.backend.backend) << " against the reference: " << result.backend.hardware << '\n';
  if (!result.backend.warning.empty()) text << "warning: " << result.backend.warning << '\n';
  list_checks(text, "kernel (relative error)", result.kernels);
  list_checks(text, "method (mean distance in px)", result.methods);
  text << '\n';
  if (result.backend.backend == Backend::kCuda) text << "CUDA graphs: " << words_for(result.graphs) << '\n';
  const std::size_t count = result.kernels.size() + result.methods.size();
  if (result.passed()) {
    text << "all " << count << " checks passed\n";
  } else {
    text << failures_of(result) << " of " << count << " checks FAILED\n";
  }
  return text.str();
}

}  // namespace eddyline
