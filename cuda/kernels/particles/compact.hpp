// From the blocks' lists to one dense list, row of blocks by row of blocks, so that the host fetches nothing empty.
#pragma once

#include "kernels/particles/dense.hpp"
#include "kernels/particles/step.hpp"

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

struct CompactParticles {
  In lists;
  ListIndex index;
  Out dense;
  In local;   // BlockSums, blurred
  In whole;   // their means
  In levels;  // the means of BlockLevels
  EDDYLINE_KERNEL("compact particles", lists, index.within_rows, index.of_rows, dense, local, whole, levels);

  EDDYLINE_HD void operator()(int x, int y) const {
    const ParticlePrior prior = ParticlePrior::at(local, whole, x, y);
    const float gain = StartResidual::gain_of(levels);
    float* to = dense.data + std::ptrdiff_t{index.start(x, y)} * Detection::kFloats;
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
