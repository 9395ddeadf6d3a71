// The kernels of optical flow. Each back end compiles this list, so a kernel named here runs on all.
#pragma once

#include "kernels/family.hpp"
#include "kernels/flow/bregman.hpp"
#include "kernels/flow/constancy.hpp"
#include "kernels/flow/median.hpp"
#include "kernels/flow/pyramid.hpp"
#include "kernels/flow/quadratic.hpp"
#include "kernels/flow/source.hpp"
#include "kernels/flow/tensor.hpp"
#include "kernels/flow/verdict.hpp"

namespace eddyline::kernels {

struct FlowFamily {
  // clang-format off
  using Kernels = List<
      EdgeWeights, ShrinkGradient, ShrinkResiduals, BregmanSource, Relax, TotalVariation,
      WarpSecond, Differentiate, Constrain, Weigh, DataEnergy,
      Reliability, Median<false>, Median<true>,
      ReadPair, Unweight,
      MatchGradient, MembraneProduct, InvertDiagonal, ToFaces, ToCentres, DivCurlTerms, DivCurlProduct,
      ReadChequered, SaddleStart, SaddleTurn, SaddleAdvance, FluxPotentials, TransportResult,
      GadimStep, GadimSource, GadimSolve,
      CrossCheck, MatchMoments, FlowVerdict>;
  // clang-format on
};

FlowFamily family_of(const MemberOf<FlowFamily> auto& kernel);

}  // namespace eddyline::kernels
