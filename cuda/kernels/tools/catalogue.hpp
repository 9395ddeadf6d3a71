// The kernels of the tools. Each back end compiles this list, so a kernel named here runs on all.
#pragma once

#include "kernels/family.hpp"
#include "kernels/tools/level_set.hpp"
#include "kernels/tools/pressure.hpp"
#include "kernels/tools/projection.hpp"
#include "kernels/tools/restore.hpp"
#include "kernels/tools/silhouette.hpp"

namespace eddyline::kernels {

struct ToolsFamily {
  // clang-format off
  using Kernels = List<
      FrontGradient, Occupancy, Extreme, Ratio,
      Momentum, PoissonSource, PoissonGradient,
      Project, BackProject,
      RoughnessGradient, RoughnessEnergy, AddBending, AddTaps,
      RayPush, VoxelPush>;
  // clang-format on
};

ToolsFamily family_of(const MemberOf<ToolsFamily> auto& kernel);

}  // namespace eddyline::kernels
