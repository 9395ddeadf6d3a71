// What a result must not depend on.
#include "support.hpp"

namespace eddyline::test {
namespace {

class Invariance : public testing::TestWithParam<Variant> {
 protected:
  static constexpr Size kFrame{203, 150};

  Invariance() {
    pair.paint([](int /*x*/, int /*y*/, double value) { return std::round(255 * value); });
    expected = measure(pair, GetParam().settings);
  }

  /// Both frames with padded rows, which run upwards in memory if `stride` is negative.
  template <class Pixel>
  Field converted(double gain, double offset, std::ptrdiff_t stride) const {
    const std::ptrdiff_t top = stride < 0 ? -stride * (kFrame.height - 1) : 0;
    std::array<std::vector<Pixel>, 2> frames;
    for (int k = 0; k < 2; ++k) {
      frames[k].assign(std::abs(stride) * (kFrame.height - 1) + kFrame.width, 77);
      for (int y = 0; y < kFrame.height; ++y) {
        for (int x = 0; x < kFrame.width; ++x)
          frames[k][top + y * stride + x] = static_cast<Pixel>(gain * (k == 0 ? pair.a : pair.b).at(x, y) + offset);
      }
    }
    const auto view = [&](int k) { return ImageView(&frames[k][top], kFrame, stride * std::ptrdiff_t{sizeof(Pixel)}); };
    return PivEngine(kFrame, GetParam().settings, kCpu).process(view(0), view(1));
  }

  Pair pair = particle_pair(FlowKind::kVortex, 4, {.size = kFrame, .unpaired = 0.05});
  Field expected;
};
INSTANTIATE_TEST_SUITE_P(All, Invariance, testing::ValuesIn(variants()), testing::PrintToStringParamName());

TEST_P(Invariance, Threads) {
  for (const int threads : {1, 3}) {
    const Field field = measure(pair, GetParam().settings, {Backend::kCpu, threads});
    EXPECT_EQ(field.u, expected.u);
    EXPECT_EQ(field.v, expected.v);
    EXPECT_EQ(field.sigma_u, expected.sigma_u);
    EXPECT_EQ(field.flag, expected.flag);
  }
}

TEST_P(Invariance, PixelTypeAndStride) {
  EXPECT_EQ(converted<std::uint8_t>(1, 0, 211).u, expected.u);
  EXPECT_EQ(converted<std::uint16_t>(1, 0, -205).u, expected.u);
}

TEST_P(Invariance, GainAndOffset) {
  EXPECT_LT(distance(converted<std::uint16_t>(16, 20000, 203), expected), 1e-3);
  EXPECT_LT(distance(converted<float>(1e-7, -1e-5, 204), expected), 1e-3);
  EXPECT_LT(distance(converted<float>(1e9, 0, 204), expected), 1e-3);
}

// The particles take 8 bits, and the reflection the other 8 of a camera's 16. Neither the scale of the prepared frames
// nor any statistic of the whole frame may follow it. It does spoil the vectors whose windows reach it, and the widest
// window has a sigma of 48 px, so the test looks at the far half of the frame.
TEST_P(Invariance, AReflectionLeavesFaintParticlesTheirPrecision) {
  constexpr Size kWide{400, 150};
  const Where far = [&](double x, double y) { return inside(kWide)(x, y) && 2 * x > kWide.width; };
  const auto error_with = [&](double peak) {
    Pair lit = particle_pair(FlowKind::kVortex, 4, {.size = kWide, .unpaired = 0.05});
    lit.paint([&](int x, int y, double value) {
      return std::round(255 * value + peak * std::exp(-0.5 * std::pow(std::hypot(x - 30, y - 40) / 4, 2)));
    });
    return mean_error(measure(lit, GetParam().settings), lit.flow, far);
  };
  EXPECT_LT(error_with(64000), 1.1 * error_with(0));
}

TEST_P(Invariance, EarlierPairs) {
  PivEngine engine(kFrame, GetParam().settings, kCpu);
  const Pair other = particle_pair(FlowKind::kUniform, 20, {.size = kFrame, .seed = 9});
  engine.process(other.a.view(), other.b.view());
  EXPECT_EQ(engine.process(pair.a.view(), pair.b.view()).u, expected.u);
}

TEST_P(Invariance, SwappingTheFramesReversesTheField) {
  std::swap(pair.a, pair.b);
  const Field field = measure(pair, GetParam().settings);
  EXPECT_LT(mean_over(field, inside(kFrame),
                      [&](std::size_t k, Point /*at*/) {
                        return error_at(field, k, {-expected.u[k], -expected.v[k]});
                      }),
            0.01);
}

}  // namespace
}  // namespace eddyline::test
