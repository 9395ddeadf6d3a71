// The kernels of stereo PIV. Each back end compiles this list, so a kernel named here runs on all.
#pragma once

#include "kernels/family.hpp"
#include "kernels/stereo/dewarp.hpp"
#include "kernels/stereo/reconstruct.hpp"

namespace eddyline::kernels {

struct StereoFamily {
  // clang-format off
  using Kernels = List<
      ReadFrame, Dewarp,
      Reconstruct>;
  // clang-format on
};

StereoFamily family_of(const MemberOf<StereoFamily> auto& kernel);

}  // namespace eddyline::kernels
