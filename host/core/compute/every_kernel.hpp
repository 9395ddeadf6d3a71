// All families at once, for the checks and benchmarks that look inside any launch. Whatever includes this is rebuilt
// after an edit to any kernel.
#pragma once

#include "core/compute/executor.hpp"
#include "kernels/common/catalogue.hpp"
#include "kernels/flow/catalogue.hpp"
#include "kernels/particles/catalogue.hpp"
#include "kernels/piv/catalogue.hpp"
#include "kernels/stereo/catalogue.hpp"
#include "kernels/tools/catalogue.hpp"

namespace eddyline {

/// Calls `visitor` with a span of the launch's kernels.
template <class Visitor>
void visit_kernels(const Launch& launch, const Visitor& visitor) {
  launch.visit_family([&]<class Family>(std::type_identity<Family>) { launch.visit<Family>(visitor); });
}

}  // namespace eddyline
