#include "core/compute/arena.hpp"

#include "core/compute/reference/reference_executor.hpp"
#include "support.hpp"

namespace eddyline::test {
namespace {

struct Tenant {
  Lifetime life;
  Out plane;
  float margin;
};

/// Whether all that a kernel may read is `value` inside the plane, and its margin around it.
bool holds(const Tenant& tenant, float value) {
  const Out& plane = tenant.plane;
  for (int c = 0; c < plane.channels; ++c) {
    for (int y = -kernels::kMarginRows; y < plane.height + kernels::kMarginRows; ++y) {
      for (int x = -kernels::kMarginColumns; x < plane.width + kernels::kMarginColumns; ++x) {
        if (kernels::contains(plane, x, y) ? plane(x, y, c) != value : plane(x, y, c) != tenant.margin) return false;
      }
    }
  }
  return true;
}

TEST(Arena, PlanesKeepTheirValuesAndMarginsWhileTheyLive) {
  constexpr int kStages = static_cast<int>(Stage::kRevise) + 1;
  synth::Random random(4);
  const auto below = [&](int count) { return static_cast<int>(random.uniform() * count); };
  const auto executor = make_reference_executor();
  for (int trial = 0; trial < 30; ++trial) {
    const Size cells{8 + below(40), 8 + below(40)};
    Arena arena(*executor, cells, 8 + below(24), trial % 3 > 0);
    std::vector<Tenant> tenants;
    for (int k = 0; k < 24; ++k) {
      const int first = below(kStages);
      const Lifetime life{static_cast<Stage>(first), static_cast<Stage>(std::min(first + below(3), kStages - 1))};
      const auto margin = static_cast<float>(-below(2) * k);
      tenants.push_back(
          k % 3 > 0 ? Tenant{life, arena.plane(life, cells, 1 + below(5)), 0}
                    : Tenant{life, arena.plane(life, {1 + below(90), 1 + below(90)}, 1 + below(2), margin), margin});
    }
    for (int step = 0; step < 2 * kStages; ++step) {
      const auto stage = static_cast<Stage>(step % kStages);
      for (const Lifetime phase : kPhases) {
        if (phase.first == stage) arena.begin(phase);
      }
      for (int k = 0; k < std::ssize(tenants); ++k) {
        if (tenants[k].life.first == stage)
          executor->launch(kernels::SetAll{tenants[k].plane, 1.0F + static_cast<float>(k)});
      }
      for (int k = 0; k < std::ssize(tenants); ++k)
        ASSERT_TRUE(!tenants[k].life.overlaps({stage}) || holds(tenants[k], 1 + k))
            << "trial " << trial << ", plane " << k;
    }
  }
}

TEST(Arena, PlanesShareMemoryOnlyIfTheirLivesDoNotOverlap) {
  const auto executor = make_reference_executor();
  Arena arena(*executor, {20, 20}, 8, true);
  const Out first = arena.plane({Stage::kFitRound, Stage::kFitPrior}, {20, 20}, 3);
  EXPECT_EQ(arena.plane({Stage::kAssess}, {20, 20}, 2).data, first.data);
  EXPECT_EQ(arena.plane({Stage::kFitPrior}, {20, 20}).data, first.row(0, 3));
  const Out other = arena.plane({Stage::kSearch}, {40, 30});
  EXPECT_TRUE(other.data > first.data && other.data < first.row(0, 8));
}

}  // namespace
}  // namespace eddyline::test
