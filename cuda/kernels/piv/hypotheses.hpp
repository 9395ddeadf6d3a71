// The loop over hypotheses: what it may try, at which cost, and its state.
#pragma once

#include "kernels/piv/judge.hpp"

namespace eddyline::kernels {

/// In the order in which they are preferred.
struct Hypothesis {
  enum Kind {
    kStaticLayer,     // the frames less what stands still, searched again
    kGrownOnLayer,    // the trusted vectors of those frames, continued as in kGrown
    kOwnLayer,        // the frames less what the pair has in common, where a recording's background did not fit it
    kGrown,           // the trusted vectors, continued from their rim with their gradients
    kWiderSearch,     // a search with pooled windows
    kDeformedSearch,  // a search with small windows, in frames that the trusted vectors have deformed
    kCount
  };
};

/// What calls for a hypothesis, and what accepts one.
struct HypothesisRules {
  static constexpr int kHalo = 2;         // cells around a tile that count with it, and so give a fit its context
  static constexpr float kLeastLost = 6;  // of 3 x 3 cells: fewer are a gap between particles, or a shear layer
  static constexpr int kEdge =
      5;  // cells: nearer to the frame's edge, the search has no window of its own, and often errs
  static constexpr float kLeastCells = 4;  // lost or gained in a tile: fewer may be chance
  static constexpr float kExcess = 2;  // a tile's misfit over that of matches without a layer: lower tries more often
  // The share of the frames' difference that a slow field may leave, in a tile and in the whole frame, whose sums
  // scatter less. Lower values find a weaker static layer, and try one on more noisy frames.
  static constexpr float kTileUnexplained = 0.55F;
  static constexpr float kLeastEvidence = 0.06F;  // the sum of what the tiles leave beyond that
  static constexpr float kFrameUnexplained = 0.2F;
  static constexpr float kPoor = 0.74F;  // a correlation that a static layer may have lowered: higher tries more often
  static constexpr float kLeastGain = 0.02F;  // of the field, for another round: lower tries for longer
  // The share of the lost tiles in which growth must go on, for each round so far. Lower follows thinner jets.
  static constexpr float kLeastGrowing = 0.015F;
  static constexpr float kClearlyLower = 0.8F;  // of the misfit: higher takes more hypotheses that are no better
  static constexpr float kLeastStrong = 0.4F;   // of the cells: among fewer strong matches, chance makes rivals
  static constexpr float kLeastClear = 0.6F;    // of the search's peaks: with fewer, the texture may be periodic

  /// The one rule of acceptance.
  EDDYLINE_HD static float accepts(float trust, float misfit, float best_trust, float best_misfit) {
    return trust * greater(1 - best_trust, indicator(misfit < kClearlyLower * best_misfit));
  }
};

/// Measured times on a CPU, in passes over the frames at half resolution. The budget is counted in these and not by the
/// clock, so that a result is the same on every machine.
struct RoundCost {
  static constexpr float kRivals = 4;  // of the test for rival shifts
  static constexpr float kRepair = 2;  // of hot pixels

  /// A round has a fixed part, and one in proportion to its share of the tiles.
  EDDYLINE_HD static float of(int hypothesis, float share) {
    switch (hypothesis) {
      case Hypothesis::kGrownOnLayer:
        return 5 + 5 * share;
      case Hypothesis::kGrown:
        return 2 + 4 * share;
      case Hypothesis::kWiderSearch:
        return 3.5F + 8 * share;
      case Hypothesis::kDeformedSearch:
        return 4.5F + 9 * share;
      default:  // a static layer
        return 6 + 9 * share;
    }
  }
};

/// The state of the loop, as the channels of a 1 x 1 plane.
struct Progress {
  enum Channel {
    kGoOn,
    kOnLayer,                                    // 1 if the next hypothesis is one of the static layer
    kNewLayer,                                   // 1 if it subtracts that anew
    kNext,                                       // for each hypothesis, 1 if it is the next
    kRounds = kNext + int{Hypothesis::kCount},   // for each, so far,
    kTried = kRounds + int{Hypothesis::kCount},  // the tiles of those rounds,
    kTaken = kTried + int{Hypothesis::kCount},   // and those of them that took it
    kSpent = kTaken + int{Hypothesis::kCount},   // see RoundCost
    kTrustedAtSearch,                            // the share of the cells, at the last deformed search
    kLayerAtGrowth,                              // the share that was subtracted, when the layer last grew
    kWeakFlow,                                   // 1 if most of the frame moves, with a weak signal
    kRecheck,  // 1 while a recording's background is on trial, so that the frames are surveyed again
    kRivals,   // 1 if the test for rival shifts is needed
    kChannels
  };

  EDDYLINE_HD static int next(int hypothesis) { return kNext + hypothesis; }
};

}  // namespace eddyline::kernels
