// The kernels of PIV. Each back end compiles this list, so a kernel named here runs on all.
#pragma once

#include "kernels/family.hpp"
#include "kernels/piv/accept.hpp"
#include "kernels/piv/assess.hpp"
#include "kernels/piv/blend.hpp"
#include "kernels/piv/classic.hpp"
#include "kernels/piv/correlation.hpp"
#include "kernels/piv/extrapolate.hpp"
#include "kernels/piv/fit.hpp"
#include "kernels/piv/fixed_window.hpp"
#include "kernels/piv/hot_pixels.hpp"
#include "kernels/piv/moments.hpp"
#include "kernels/piv/plan.hpp"
#include "kernels/piv/point_correlation.hpp"
#include "kernels/piv/prefilter.hpp"
#include "kernels/piv/prior.hpp"
#include "kernels/piv/static_layer.hpp"
#include "kernels/piv/stripes.hpp"
#include "kernels/piv/trajectory.hpp"
#include "kernels/piv/uncertainty.hpp"
#include "kernels/piv/wide_search.hpp"
#include "kernels/piv/window_adaption.hpp"

namespace eddyline::kernels {

struct PivFamily {
  // clang-format off
  using Kernels = List<
      RegionTerms, DecideFlags<false>, DecideFlags<true>,
      WeighCandidates<true, 1>, WeighCandidates<true, 2>, WeighCandidates<true, 5>, WeighCandidates<false, 1>,
      WeighCandidates<false, 4>,
      MixCandidates<true, 1>, MixCandidates<true, 2>, MixCandidates<true, 5>, MixCandidates<false, 1>,
      MixCandidates<false, 4>, SpreadWindows,
      AddPredictor, WindowEnergy, FlagWindows, KeepSupported, ClearTrustedFlags,
      FindPeaks,
      FitWindow, Recentre, NewtonStep, CoarsenModel, Advance,
      FitLines, TakeFixedWindow,
      TrustedGradients, PoolAffine, FillAffine, FillPyramid<PoolAffine, FillAffine>, ReplaceUntrusted,
      WarpMoments<3>, WarpMoments<6>, UpdateTolerance,
      ZeroExcluded, PointCorrelation,
      RelativeModel, RelaxSmooth, MarkMatched, Divergence, RelaxDivergence,
      FindHotPixels, AddHotPixels,
      SampleSpectra<16>, SampleSpectra<32>, FindStripes, StripeEnergies, StripeGain, ReplaceUsable,
      DesignPrefilter, ApplyPrefilter,
      LayerMoments, LayerLevels, SubtractLayer, AddToBackground, MarkBackground, KeepClipped,
      MeasureMatch, JudgeMatch, Settle, VetoRivalled,
      SurveyTiles, PlanRound, VoteOnLayer, TakeHypothesis,
      Trajectories, ChordsAtNodes, ReadChords, CombineChords,
      Uncertainty, ReportWindows,
      PoolPlanes, KeepClearPeaks, FindRivals,
      MarkDomain, AdaptWindows>;
  // clang-format on
};

PivFamily family_of(const MemberOf<PivFamily> auto& kernel);

}  // namespace eddyline::kernels
