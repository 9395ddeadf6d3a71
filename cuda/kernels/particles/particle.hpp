// Particles in the executor's memory. Each block of 8 x 8 pixels keeps a short list of its own, so that one thread can
// add and remove particles, and neighbours are found without a search.
#pragma once

#include "kernels/common/math.hpp"

namespace eddyline::kernels {

inline constexpr int kBlock = 8;        // px
inline constexpr int kBlockSlots = 14;  // particles: more than 99% of the blocks hold fewer at 0.1 per pixel

/// The image peak * exp(-(x / sigma_x)^2 / 2 - (y / sigma_y)^2 / 2), with the sigmas size * (1 +- stretch).
struct Particle {
  enum Member { kPosition = 0, kPeak = 2, kSize, kStretch, kVariance, kMembers };
  /// A plane of lists has the count in its first channel, and then each slot's members.
  static constexpr int kChannels = 1 + kBlockSlots * kMembers;

  Vec2 at;
  float peak = 0;  // in units of the frame's contrast
  float size = 0;
  float stretch = 0;
  float variance = 0;  // of each coordinate, in px^2; until the fit is done, the size of its last step

  EDDYLINE_HD Vec2 sigmas() const { return {size * (1 + stretch), size * (1 - stretch)}; }

  EDDYLINE_HD static int count(const In& lists, int x, int y) { return static_cast<int>(lists(x, y)); }
  EDDYLINE_HD static int channel(int slot, Member member) { return 1 + slot * kMembers + member; }
  EDDYLINE_HD static Vec2 position(const In& lists, int x, int y, int slot) {
    return vec2(lists, x, y, channel(slot, kPosition));
  }

  EDDYLINE_HD static Particle load(const In& lists, int x, int y, int slot) {
    const auto member = [&](Member which) { return lists(x, y, channel(slot, which)); };
    return {position(lists, x, y, slot), member(kPeak), member(kSize), member(kStretch), member(kVariance)};
  }

  EDDYLINE_HD void store(const Out& lists, int x, int y, int slot) const {
    put(lists, x, y, at, channel(slot, kPosition));
    lists(x, y, channel(slot, kPeak)) = peak;
    lists(x, y, channel(slot, kSize)) = size;
    lists(x, y, channel(slot, kStretch)) = stretch;
    lists(x, y, channel(slot, kVariance)) = variance;
  }
};

/// Where a particle lies in a plane of lists.
struct Slot {
  int x = 0;
  int y = 0;
  int index = -1;
};

/// Calls `visit(slot, position)` for each particle within `radius` px of a point, and for some beyond. A particle may
/// lie up to a pixel outside its block.
template <class Visitor>
EDDYLINE_HD void each_near(const In& lists, Vec2 point, float radius, const Visitor& visit) {
  const auto block = [](float at, int count) {
    return floor_to_int(clamp(at * (1.0F / kBlock), 0.0F, static_cast<float>(count - 1)));
  };
  for (int y = block(point.y - radius, lists.height); y <= block(point.y + radius + 1, lists.height); ++y) {
    for (int x = block(point.x - radius, lists.width); x <= block(point.x + radius + 1, lists.width); ++x) {
      const int count = Particle::count(lists, x, y);
      for (int k = 0; k < count; ++k) visit(Slot{x, y, k}, Particle::position(lists, x, y, k));
    }
  }
}

}  // namespace eddyline::kernels
