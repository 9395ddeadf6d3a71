// Finding particles in the residual, also under the flanks of others, and fitting each by Gauss-Newton steps while its
// neighbours are held.
#pragma once

#include "kernels/particles/residual.hpp"

namespace eddyline::kernels {

/// What the frame says about any particle near one place.
struct ParticlePrior {
  static constexpr float kFirstSize = 0.8F;    // px: before any particle is known
  static constexpr float kLeastNoise = 0.01F;  // of the frame's contrast: no real image is more exactly Gaussian

  float noise;  // the residual's variance
  float size;
  float stretch;

  /// From BlockSums: blurred, and as means over the frame.
  EDDYLINE_HD ParticlePrior(const In& local, const In& whole, int x, int y)
      : noise(local(x, y, BlockSums::kSquare) / (local(x, y, BlockSums::kShare) + 1e-6F) + square(kLeastNoise)),
        size((whole(0, 0, BlockSums::kSize) + 1e-9F * kFirstSize) / (whole(0, 0, BlockSums::kWeight) + 1e-9F)),
        stretch(whole(0, 0, BlockSums::kStretch) / (whole(0, 0, BlockSums::kWeight) + 1e-9F)) {}

  /// A particle's light under its own matched filter, in standard deviations of the noise.
  EDDYLINE_HD float significance(const Particle& particle) const {
    return particle.peak * particle.size * std::sqrt(kPi / noise);
  }
};

/// One Gauss-Newton step. Of the normal matrix it keeps the diagonal, and the coupling of the peak and the size.
struct ParticleStep {
  static constexpr float kLongest = 0.4F;          // px: the linear model of a small particle holds no further
  static constexpr float kDamping = 0.02F;         // steadies particles that are narrower than a pixel
  static constexpr float kSizeSpread = 0.08F;      // of the prior: wider lets one particle stand for two
  static constexpr float kStretchSpread = 0.015F;  // likewise
  static constexpr float kModelError = 3e-4F;      // a variance over the squared peak, which keeps the priors in force
  static constexpr float kLeastSize = 0.3F;        // px
  static constexpr float kLargestSize = 1.6F;      // px: wider images leave their 8 x 8 pixels

  Particle next;
  Vec2 elongation;         // beyond the prior's: along the axes, and along the diagonals
  float elongation_score;  // its square in units of its variance

  EDDYLINE_HD ParticleStep(const Particle& particle, const ParticleImage& image, const In& residual,
                           const ParticlePrior& prior)
      : next(particle) {
    std::array<float, 6> sums = image.project(residual);
    EDDYLINE_UNROLL
    for (int k = 0; k < 6; ++k) sums[k] *= 1 / particle.peak;
    const auto [level, along_x, along_y, wide, skewed, tall] = sums;
    const auto [x0, x2, x4] = image.across.moments();
    const auto [y0, y2, y4] = image.down.moments();
    const float damping = kDamping * x0 * y0;
    const Vec2 sigma = particle.sigmas();
    next.at = next.at + Vec2{clamp(along_x * sigma.x / (x2 * y0 + damping), -kLongest, kLongest),
                             clamp(along_y * sigma.y / (x0 * y2 + damping), -kLongest, kLongest)};

    const float noise = prior.noise / square(particle.peak);
    const float size_weight = (noise + kModelError) * (1 / square(kSizeSpread));
    const Sym2 normal{x0 * y0, x2 * y0 + x0 * y2, x4 * y0 + 2 * x2 * y2 + x0 * y4 + size_weight + damping};
    const Vec2 shares = normal.inverse() * Vec2{level, wide + tall + size_weight * (prior.size / particle.size - 1)};
    const float growth = clamp(shares.y, -0.15F, 0.15F);
    next.peak *= 1 + clamp(shares.x + (shares.y - growth) * normal.xy / normal.xx, -0.7F, 1.0F);
    next.size = clamp(particle.size * (1 + growth), kLeastSize, kLargestSize);

    const float stretch_weight = (noise + kModelError) * (1 / square(kStretchSpread));
    const Vec2 curvature{x4 * y0 - 2 * x2 * y2 + x0 * y4 + damping, 4 * x2 * y2 + damping};
    const float excess = particle.stretch - prior.stretch;
    next.stretch =
        clamp(particle.stretch + (wide - tall - stretch_weight * excess) / (curvature.x + stretch_weight), -0.4F, 0.4F);
    elongation = {(wide - tall) / curvature.x + excess, 2 * skewed / curvature.y};
    elongation_score = (square(elongation.x) * curvature.x + square(elongation.y) * curvature.y) / noise;

    const Vec2 moved = next.at - particle.at;
    next.variance = std::sqrt(dot(moved, moved)) + std::fabs(next.peak / particle.peak - 1);
  }

  /// Two equal particles at +-h look like one whose elongation is h^2 / (2 size)^2, at twice the angle of h.
  EDDYLINE_HD Vec2 half_separation() const {
    const float strength = std::sqrt(dot(elongation, elongation));
    const float cosine = elongation.x / strength;
    return 2 * next.size * std::sqrt(lesser(strength, 0.25F)) *
           Vec2{std::sqrt(greater(0.5F + 0.5F * cosine, 0.0F)),
                std::copysign(std::sqrt(greater(0.5F - 0.5F * cosine, 0.0F)), elongation.y)};
  }
};

/// One visit to a quarter of the blocks, which lie so far apart that no two of their particles share a pixel.
struct FitParticles {
  static constexpr int kBatch = 2;
  static constexpr float kSettled = 0.01F;  // the size of a step
  static constexpr float kNegligible =
      0.0004F;  // such a step is not drawn; more would leave a bias towards the pixels' centres
  static constexpr float kNearlySettled = 0.2F;
  static constexpr float kLeastElongation = 0.03F;  // for a split: less would leave halves that no noise lets apart
  static constexpr float kSplitDeviations = 5;      // lower splits single particles by their shot noise

  In visited;  // only for its size
  Out lists;
  Out residual;
  In local;  // BlockSums, blurred
  In whole;  // their means over the frame
  int quarter = 0;
  float to_add = 0;        // the significance that a new particle needs; at 0, none is added or split
  float to_keep = 0;       // and that one needs to stay
  bool refits_all = true;  // or only those that have not settled
  int most_steps = 1;      // for particles that overlap, and so settle slowly
  EDDYLINE_KERNEL("fit particles", visited, lists, residual, local, whole);

  struct Block {
    int x;
    int y;
    int count;
    ParticlePrior prior;

    EDDYLINE_HD Vec2 held(Vec2 at) const {
      const Vec2 corner{static_cast<float>(kBlock * x), static_cast<float>(kBlock * y)};
      return {clamp(at.x, corner.x - 1, corner.x + kBlock - 0.01F),
              clamp(at.y, corner.y - 1, corner.y + kBlock - 0.01F)};
    }
  };

  EDDYLINE_HD void draw(const Particle& particle, float sign) const {
    ParticleImage(particle).add_to(residual, -sign * particle.peak);
  }

  /// Takes a step for the particle in a slot. If it is too faint then, the block's last one takes its slot.
  EDDYLINE_HD void refit(Block& block, int slot, bool may_split) const {
    const Particle last = Particle::load(lists, block.x, block.y, slot);
    const ParticleImage image(last);
    const ParticleStep step(last, image, residual, block.prior);
    Particle particle = step.next;
    const bool stays = block.prior.significance(particle) >= to_keep;
    const bool splits = may_split && block.count < kBlockSlots && last.variance < kNearlySettled &&
                        step.elongation_score > square(kSplitDeviations) &&
                        dot(step.elongation, step.elongation) > square(kLeastElongation);
    if (stays && !splits && particle.variance < kNegligible) {
      lists(block.x, block.y, Particle::channel(slot, Particle::kVariance)) = particle.variance;
      return;
    }
    image.add_to(residual, last.peak);
    if (!stays) {
      Particle::load(lists, block.x, block.y, --block.count).store(lists, block.x, block.y, slot);
      return;
    }
    if (splits) {
      const Vec2 half = step.half_separation();
      const float size =
          std::sqrt(greater(square(particle.size) - 0.5F * dot(half, half), square(ParticleStep::kLeastSize)));
      particle = {particle.at - half, 0.5F * particle.peak * square(particle.size / size), size, block.prior.stretch,
                  1};
      Particle other = particle;
      other.at = block.held(particle.at + 2 * half);
      draw(other, 1);
      other.store(lists, block.x, block.y, block.count++);
    }
    particle.at = block.held(particle.at);
    draw(particle, 1);
    particle.store(lists, block.x, block.y, slot);
  }

  /// The peak of a particle at a pixel where the residual has a maximum, or else 0. `beside` is its image one pixel
  /// off.
  EDDYLINE_HD float peak_at(int x, int y, float beside) const {
    const auto at = [&](int i, int j) { return known_part(residual(x + i, y + j)); };
    const float sides = greater(greater(at(-1, 0), at(1, 0)), greater(at(0, -1), at(0, 1)));
    const float corners = greater(greater(at(-1, -1), at(1, -1)), greater(at(-1, 1), at(1, 1)));
    if (at(0, 0) < greater(sides, corners)) return 0;
    const float diagonal = at(-1, -1) + at(1, -1) + at(-1, 1) + at(1, 1);
    return (at(0, 0) + beside * (at(-1, 0) + at(1, 0) + at(0, -1) + at(0, 1) + beside * diagonal)) /
           square(1 + 2 * square(beside));
  }

  /// The same at a saturated pixel, from its neighbours, if no particle lies there yet.
  EDDYLINE_HD float peak_under(int x, int y, float beside, const Block& block) const {
    for (int k = 0; k < block.count; ++k) {
      const Vec2 offset =
          Particle::position(lists, block.x, block.y, k) - Vec2{static_cast<float>(x), static_cast<float>(y)};
      if (dot(offset, offset) < 1.2F) return 0;
    }
    const auto at = [&](int i, int j) { return known_part(residual(x + i, y + j)); };
    return (at(-1, 0) + at(1, 0) + at(0, -1) + at(0, 1)) / (4 * beside);
  }

  EDDYLINE_HD void add_new(Block& block) const {
    const float beside = decay(0.5F / square(block.prior.size));
    const float least = to_add * std::sqrt(block.prior.noise) / (1 + 2 * square(beside));
    const auto is_bright = [least](float value) {
      return indicator(known_part(value) >= least) + indicator(value == kSaturated);
    };
    for (int y = kBlock * block.y; y < kBlock * (block.y + 1); ++y) {
      const float* row = &residual(kBlock * block.x, y);
      Line bright;
      EDDYLINE_LANES
      for (int i = 0; i < kBlock; ++i) bright[i] = is_bright(row[i]);
      if (sum_of(bright) == 0) continue;
      for (int x = kBlock * block.x; x < kBlock * (block.x + 1) && block.count < kBlockSlots; ++x) {
        if (is_bright(residual(x, y)) == 0) continue;
        const float peak = residual(x, y) == kSaturated ? peak_under(x, y, beside, block) : peak_at(x, y, beside);
        if (peak < least) continue;
        const Particle particle{
            {static_cast<float>(x), static_cast<float>(y)}, peak, block.prior.size, block.prior.stretch};
        draw(particle, 1);
        particle.store(lists, block.x, block.y, block.count++);
        refit(block, block.count - 1, false);
      }
    }
  }

  EDDYLINE_HD void operator()(int column, int row) const {
    const int x = 2 * column + quarter % 2;
    const int y = 2 * row + quarter / 2;
    if (x >= lists.width || y >= lists.height) return;
    Block block{x, y, Particle::count(lists, x, y), ParticlePrior(local, whole, x, y)};
    for (int step = 0; step < most_steps; ++step) {
      for (int k = block.count - 1; k >= 0; --k) {
        if ((step == 0 && refits_all) || lists(x, y, Particle::channel(k, Particle::kVariance)) > kSettled)
          refit(block, k, step == 0 && to_add > 0);
      }
    }
    if (to_add > 0) add_new(block);
    lists(x, y) = static_cast<float>(block.count);
  }
};

/// Gives each particle the variance of its position: from the misfit around it, and from how close the others are.
struct RateParticles {
  static constexpr int kBatch = 2;
  static constexpr float kMisfitSigma = 1.2F;  // px
  static constexpr float kOfNoise = 0.3F;      // of the frame's, for a misfit that is small by chance
  static constexpr float kCrowding = 1.8F;     // px: an equal neighbour this close doubles the variance
  static constexpr float kScale =
      0.8F;  // of (noise / peak)^2: the Cramer-Rao bound has 2 / pi, and a misfit is below the noise

  Out lists;
  In residual;
  In whole;  // the means of BlockSums
  EDDYLINE_KERNEL("rate particles", lists, residual, whole);

  EDDYLINE_HD void operator()(int x, int y) const {
    const float noise = whole(0, 0, BlockSums::kSquare) / (whole(0, 0, BlockSums::kShare) + 1e-6F);
    for (int k = 0; k < Particle::count(lists, x, y); ++k) {
      const Vec2 at = Particle::position(lists, x, y, k);
      const float peak = lists(x, y, Particle::channel(k, Particle::kPeak));
      float crowd = 0;
      each_near(lists, at, 2 * kCrowding, [&](Slot other, Vec2 there) {
        if (dot(there - at, there - at) > square(2 * kCrowding) || (other.x == x && other.y == y && other.index == k))
          return;
        const float distance = std::sqrt(dot(there - at, there - at));
        const float share =
            lesser(lists(other.x, other.y, Particle::channel(other.index, Particle::kPeak)) / peak, 1.0F);
        crowd += share * square(square(kCrowding / (distance + 0.1F)));
      });
      const float misfit = ParticleImage(at, {kMisfitSigma, kMisfitSigma}).mean_square(residual);
      lists(x, y, Particle::channel(k, Particle::kVariance)) =
          kScale * (misfit + kOfNoise * noise) / square(peak) * (1 + crowd);
    }
  }
};

}  // namespace eddyline::kernels
