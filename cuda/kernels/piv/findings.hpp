// What a method has found out about a pair as a whole.
#pragma once

namespace eddyline::kernels {

/// The channels of a 1 x 1 plane. See Field for the shares.
struct Findings {
  enum Channel {
    kHotShare,
    kStaticShare,
    kUnfinishedShare,
    kStripes,   // 1 if any were removed
    kLearnt,    // 1 if the static layer is a recording's background
    kTroubled,  // 1 if any hypothesis was needed
    kChannels
  };
};

}  // namespace eddyline::kernels
