// The fixture of the CUDA back end's tests. With EDDYLINE_EMULATED they run in the emulator, and else on a card.
#pragma once

#include <cuda_runtime.h>

#include "../emulator/emulator.hpp"
#include "support.hpp"

/// Only the emulator counts calls, so a card passes over these.
#ifdef EDDYLINE_EMULATED
#define IN_EMULATOR(statement) statement
#else
#define IN_EMULATOR(statement) static_cast<void>(0)
#endif

namespace eddyline::test {

using emulator::counters;
using emulator::machine;
using testing::HasSubstr;
using testing::ThrowsMessage;

inline constexpr Compute kCuda{Backend::kCuda};
inline constexpr Size kSize{90, 70};
inline constexpr double kAgreement = 1e-3;  // px

class Cuda : public testing::Test {
 protected:
  void SetUp() override {
    if (cuda_device_count() > 0) return;
    IN_EMULATOR(FAIL() << "the emulated back end does not load");
    GTEST_SKIP() << "there is no GPU";
  }
  void TearDown() override {
    IN_EMULATOR(EXPECT_EQ(emulator::device_bytes_in_use(), 0));
    IN_EMULATOR(EXPECT_EQ(counters().open_ranges, 0));
    IN_EMULATOR(machine() = {});
  }

  static Pair pair(unsigned seed) { return particle_pair(FlowKind::kUniform, seed, {.size = kSize, .seed = seed}); }
  static Pair lit_pair() {
    Pair lit = pair(6);
    add_background(lit, 0.2);
    return lit;
  }
  static inline const PivSettings kFast{.preset = Preset::kFast};
};

}  // namespace eddyline::test
