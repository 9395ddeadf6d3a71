// Pairs of particles: one in each frame, brought together by the field that correlation has found.
#pragma once

#include "kernels/common/result.hpp"
#include "kernels/common/tile.hpp"
#include "kernels/particles/dense.hpp"
#include "kernels/particles/image.hpp"

namespace eddyline::kernels {

/// The channels of the dense list of pairs, which is in the order of the blocks of their midpoints.
struct ParticlePair {
  enum Channel {
    kPosition = 0,
    kShift = 2,
    kVariance = 4,  // of each component of the shift
    kGuideMisfit,   // its mean square from the field of correlation
    kHalf,          // 0 or 1
    // TestOnPairs writes the rest.
    kWeight,
    kOwnTarget,  // of the fit to its own half, and of that to all pairs
    kAllTarget = kOwnTarget + 2,
    kChannels = kAllTarget + 2
  };
  static constexpr float kLeastVariance = 5e-5F;  // px^2: what a field on cells cannot follow
  // Of the squared misfit, added to the variance. Higher resists wrong pairs, and smooths steep flow.
  static constexpr float kRobustness = 0.2F;

  /// Which half of the pairs a block's belong to, for cross-validation. An image that is not Gaussian is fitted as
  /// several particles with one error, and those must not vouch for each other.
  EDDYLINE_HD static int half(int x, int y) { return (x + y) & 1; }
  EDDYLINE_HD static float weight(float variance, float misfit) { return 1 / (variance + kRobustness * misfit); }
};

/// A field on cells at a position in pixels.
template <bool Cubic = false>
EDDYLINE_HD Vec2 on_cells(const In& field, Vec2 at) {
  const Vec2 node = (1.0F / kCell) * (at - Vec2{0.5F * (kCell - 1), 0.5F * (kCell - 1)});
  if (!Cubic) return {bilinear(field, node, 0), bilinear(field, node, 1)};
  const CubicPosition across(node.x, field.width);
  const CubicPosition down(node.y, field.height);
  return {interpolated(field, across, down, 0), interpolated(field, across, down, 1)};
}

/// A slot near the block (x, y) as one whole number, which is not 0.
struct SlotCode {
  static constexpr int kOffsets = 1024;  // blocks: more than twice any displacement that is searched for

  EDDYLINE_HD static bool reaches(Slot slot, int x, int y) {
    return greater(square(slot.x - x), square(slot.y - y)) < square(kOffsets / 2);
  }
  EDDYLINE_HD static float of(Slot slot, int x, int y) {
    const int block = slot.x - x + kOffsets / 2 + kOffsets * (slot.y - y + kOffsets / 2);
    return static_cast<float>(1 + slot.index + kBlockSlots * block);
  }
  EDDYLINE_HD static Slot slot(float code, int x, int y) {
    const int whole = static_cast<int>(code) - 1;
    return {x + whole / kBlockSlots % kOffsets - kOffsets / 2, y + whole / kBlockSlots / kOffsets - kOffsets / 2,
            whole % kBlockSlots};
  }
};

/// For each particle of frame a, the SlotCode of the nearest of frame b to where the field takes it, or else 0.
struct FindPartners {
  static constexpr float kReach =
      0.8F;  // px: further finds more where correlation smooths the flow, and more false ones

  Out partners;  // a channel for each slot
  In first;
  In second;
  In guide;
  EDDYLINE_KERNEL("find partners", partners, first, second, guide);

  EDDYLINE_HD void operator()(int x, int y) const {
    for (int k = 0; k < Particle::count(first, x, y); ++k) {
      const Vec2 at = Particle::position(first, x, y, k);
      Vec2 shift = on_cells(guide, at);
      for (int step = 0; step < 2; ++step) shift = on_cells(guide, at + 0.5F * shift);
      float nearest = square(kReach);
      float code = 0;
      each_near(second, at + shift, kReach, [&](Slot slot, Vec2 there) {
        const Vec2 miss = there - at - shift;
        if (!(dot(miss, miss) < nearest) || !SlotCode::reaches(slot, x, y)) return;
        nearest = dot(miss, miss);
        code = SlotCode::of(slot, x, y);
      });
      partners(x, y, k) = code;
    }
  }
};

/// Gathers the pairs whose midpoints lie in each block, at vectors that were measured.
struct CollectPairs {
  static constexpr float kSearch = kBlock;  // px around the block's source: half the block, and room for a steep flow

  Out members;  // their count, and then the SlotCode of each one's first particle
  In partners;
  In first;
  In second;
  In guide;  // a result
  EDDYLINE_KERNEL("collect pairs", members, partners, first, second, guide);

  EDDYLINE_HD void operator()(int x, int y) const {
    const Vec2 centre{static_cast<float>(kBlock * x) + 0.5F * (kBlock - 1),
                      static_cast<float>(kBlock * y) + 0.5F * (kBlock - 1)};
    int count = 0;
    each_near(first, centre - 0.5F * on_cells(guide, centre), kSearch, [&](Slot own, Vec2 at) {
      const float code = partners(own.x, own.y, own.index);
      if (code == 0 || count == kBlockSlots) return;
      const Slot other = SlotCode::slot(code, own.x, own.y);
      const Vec2 middle = at + 0.5F * (Particle::position(second, other.x, other.y, other.index) - at);
      const int column = floor_to_int((middle.x + 0.5F) / kCell);
      const int row = floor_to_int((middle.y + 0.5F) / kCell);
      if (column >> 1 == x && row >> 1 == y && contains(guide, column, row) &&
          guide(column, row, Result::kFlag) == Result::kMeasured && SlotCode::reaches(own, x, y))
        members(x, y, ++count) = SlotCode::of(own, x, y);
    });
    members(x, y) = static_cast<float>(count);
  }
};

/// Writes those pairs into the dense list.
struct ListPairs {
  static constexpr float kScale = 0.55F;  // the better pairs are nearer to their bound, and it is they that count
  // Of the squared logarithm of the two sizes' ratio, which shows that the frames split a cluster differently.
  static constexpr float kUnlike = 0.05F;

  In members;
  Out pairs;
  ListIndex index;
  In partners;
  In first;
  In second;
  In guide;
  EDDYLINE_KERNEL("list pairs", members, pairs, index.within_rows, index.of_rows, partners, first, second, guide);

  EDDYLINE_HD void operator()(int x, int y) const {
    for (int k = 0; k < Particle::count(members, x, y); ++k) {
      const Slot own = SlotCode::slot(members(x, y, 1 + k), x, y);
      const Slot other = SlotCode::slot(partners(own.x, own.y, own.index), own.x, own.y);
      const Particle a = Particle::load(first, own.x, own.y, own.index);
      const Particle b = Particle::load(second, other.x, other.y, other.index);
      const Vec2 shift = b.at - a.at;
      const Vec2 middle = a.at + 0.5F * shift;
      const Vec2 miss = shift - on_cells<true>(guide, middle);
      const int n = index.start(x, y) + k;
      put(pairs, n, 0, middle, ParticlePair::kPosition);
      put(pairs, n, 0, shift, ParticlePair::kShift);
      pairs(n, 0, ParticlePair::kVariance) = kScale * (a.variance + b.variance) +
                                             kUnlike * square(2 * (a.size - b.size) / (a.size + b.size)) +
                                             ParticlePair::kLeastVariance;
      pairs(n, 0, ParticlePair::kGuideMisfit) = 0.5F * dot(miss, miss);
      pairs(n, 0, ParticlePair::kHalf) = static_cast<float>(ParticlePair::half(x, y));
    }
  }
};

}  // namespace eddyline::kernels
