// The kernels that find, pair and fit particles. Each back end compiles this list, so a kernel named here runs on all.
#pragma once

#include "kernels/family.hpp"
#include "kernels/particles/blend.hpp"
#include "kernels/particles/compact.hpp"
#include "kernels/particles/field.hpp"
#include "kernels/particles/fit.hpp"
#include "kernels/particles/pairs.hpp"
#include "kernels/particles/rate.hpp"
#include "kernels/particles/residual.hpp"
#include "kernels/particles/sort.hpp"

namespace eddyline::kernels {

struct ParticlesFamily {
  // clang-format off
  using Kernels = List<
      ScanRows, ScanTotals, CompactParticles, SortIndices,
      TestOnPairs, AssemblePairs, TypicalWeight, RelaxPairs<false>, RelaxPairs<true>, BlendPairFields<true>, BlendPairFields<false>, WeighParticles,
      FitParticles, RateParticles,
      FindPartners, CollectPairs, ListPairs, InterleaveFields,
     
      ReadBinned, BlockLevels, PoolHighest, StartResidual, BlockSums, SubtractBackground>;
  // clang-format on
};

ParticlesFamily family_of(const MemberOf<ParticlesFamily> auto& kernel);

}  // namespace eddyline::kernels
