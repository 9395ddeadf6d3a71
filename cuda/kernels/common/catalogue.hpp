// The kernels that several methods share. Each back end compiles this list, so a kernel named here runs on all.
#pragma once

#include "kernels/common/algebra.hpp"
#include "kernels/common/filter.hpp"
#include "kernels/common/frames.hpp"
#include "kernels/common/resample.hpp"
#include "kernels/common/result.hpp"
#include "kernels/common/spline.hpp"
#include "kernels/common/transforms.hpp"
#include "kernels/common/validate.hpp"
#include "kernels/family.hpp"

namespace eddyline::kernels {

struct CommonFamily {
  // clang-format off
  using Kernels = List<
      Combine, Multiply, Products, GradientAdvance, GradientTurn, CountIterations, WaveUpdate,
      Blur, OrientedBlur, Mean,
      CellStatistics, DropSaturated, LocalMean, LocalGain, Normalise, HalveFrame, CopyFrames,
      SetAll, FillWords, Copy, Enlarge, Pool, Resample<false>, Resample<true>,
      Reanchor, Publish, PublishFlags,
      WarpFrames,
      CosineLines, SparseProduct,
      MedianTest, PoolTrusted, FillUntrusted, FillPyramid<PoolTrusted, FillUntrusted>>;
  // clang-format on
};

CommonFamily family_of(const MemberOf<CommonFamily> auto& kernel);

}  // namespace eddyline::kernels
