// What the warping frame needs of a method of dense flow.
#pragma once

#include <memory>

#include "core/methods/flow/evidence.hpp"
#include "core/numerics/solvers/device_iteration.hpp"
#include "eddyline/flow.hpp"

namespace eddyline {

class FlowSolver {
 public:
  virtual ~FlowSolver() = default;

  virtual void start_level(const Evidence& evidence) = 0;
  /// Improves `flow` by one solve.
  virtual Convergence solve(Evidence& evidence, const Out& flow) = 0;
  /// If there is one, `solve` reads nothing back, and this holds its report.
  virtual DeviceIteration* device_iteration() { return nullptr; }
  /// Per pixel, on the present level.
  virtual double energy(Evidence& evidence, const In& flow) = 0;
};

/// For kRobust, kOsb and kBrox.
std::unique_ptr<FlowSolver> make_bregman_solver(Executor& executor, Size largest, const FlowSettings& settings);
/// For kHornSchunck and kAccelerated.
std::unique_ptr<FlowSolver> make_membrane_solver(Executor& executor, Size largest, const FlowSettings& settings);
std::unique_ptr<FlowSolver> make_div_curl_solver(Executor& executor, Size largest, const FlowSettings& settings);
/// For kHornSchunck and kDivCurl, by dual decomposition.
std::unique_ptr<FlowSolver> make_tiled_solver(Executor& executor, Size largest, const FlowSettings& settings);

/// Of div-curl's smoothness, for the normal derivative at the edge: higher converges sooner, and flattens the flow
/// there.
inline constexpr float kRimShare = 0.1F;

inline StopRule stop_rule(const FlowSettings& settings) { return {settings.tolerance, settings.max_iterations}; }

}  // namespace eddyline
