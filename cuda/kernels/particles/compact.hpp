// From the blocks' lists to one dense list, row of blocks by row of blocks, so that the host fetches nothing empty.
#pragma once

#include "kernels/particles/fit.hpp"

namespace eddyline::kernels {

/// A particle in the dense list, which is one row of floats.
struct Detection {
  static constexpr int kFloats = 6;

  Vec2 at;
  float peak;  // in grey levels; negative for a dark particle
  float size;
  float variance;
  float significance;
};

/// The exclusive prefix sums of each row, and its total.
struct ScanRows {
  Out totals;  // one column
  Out starts;
  In counts;
  EDDYLINE_KERNEL("scan rows", totals, starts, counts);

  EDDYLINE_HD void operator()(int /*x*/, int y) const {
    float sum = 0;
    for (int x = 0; x < counts.width; ++x) {
      starts(x, y) = sum;
      sum += counts(x, y);
    }
    totals(0, y) = sum;
  }
};

struct CompactParticles {
  In starts;  // within each row of blocks
  View<const int> row_starts;
  Out dense;
  In lists;
  In local;   // BlockSums, blurred
  In whole;   // their means
  In levels;  // the means of BlockLevels
  EDDYLINE_KERNEL("compact particles", starts, row_starts, dense, lists, local, whole, levels);

  EDDYLINE_HD void operator()(int x, int y) const {
    const ParticlePrior prior(local, whole, x, y);
    const float gain = StartResidual::gain_of(levels);
    float* to = dense.data + (row_starts(y, 0) + static_cast<std::ptrdiff_t>(starts(x, y))) * Detection::kFloats;
    for (int k = 0; k < Particle::count(lists, x, y); ++k, to += Detection::kFloats) {
      const Particle particle = Particle::load(lists, x, y, k);
      const std::array<float, Detection::kFloats> values{particle.at.x,        particle.at.y,
                                                         particle.peak / gain, particle.size,
                                                         particle.variance,    prior.significance(particle)};
      EDDYLINE_UNROLL
      for (int c = 0; c < Detection::kFloats; ++c) to[c] = values[c];
    }
  }
};

}  // namespace eddyline::kernels
