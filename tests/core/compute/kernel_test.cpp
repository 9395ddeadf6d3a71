// The plain kernels against closed forms and brute force.
#include <algorithm>
#include <complex>
#include <numbers>
#include <numeric>

#include "core/compute/reference/reference_executor.hpp"
#include "core/compute/taps.hpp"
#include "core/methods/piv/correlation_pass.hpp"
#include "kernels/piv/catalogue.hpp"
#include "support.hpp"

namespace eddyline::test {
namespace {

class Kernels : public testing::Test {
 protected:
  FramePlane frames_of(Size size, const std::function<double(int x, int y, int frame)>& value) {
    FramePlane frames = make_frames(*executor, size);
    for (int c = 0; c < 2; ++c)
      frames.assign([&](int x, int y) { return kernels::PreparedPixel::of(static_cast<float>(value(x, y, c))); }, c);
    return frames;
  }

  std::unique_ptr<Executor> executor = make_reference_executor();
  synth::Random random{3};
};

TEST_F(Kernels, APeakAtTheLimitOfReachDoesNotDependOnTheNextPlane) {
  const auto windows = centred_windows({64, 64}, {1, 1}, 16, 16, 16);
  const Plane buffer(*executor, plane_buffer_size({windows}));
  const Plane offsets(*executor, {1, 1}, 2);
  CorrelationPass pass(*executor, windows, 1, buffer);
  const int size = windows.size;
  float* plane = buffer.data + size * size;
  std::vector<float> found;
  for (const float stale : {0.0F, 0.9F}) {
    std::fill_n(plane, size * (size + 1), 0.1F);
    std::fill_n(plane + size * size, size, stale);
    plane[size * (size - 1) + size / 2] = 1;
    plane[size * (size - 2) + size / 2] = 0.5F;
    pass.find_peaks(offsets, size / 2 - 1, 1);
    found.push_back(pass.peaks()(0, 0, 1));
  }
  EXPECT_EQ(found[0], found[1]);
}

TEST_F(Kernels, QuadraticWeightsShiftAWaveByTheirFraction) {
  for (int trial = 0; trial < 200; ++trial) {
    const auto fraction = static_cast<int>(random.uniform() * kernels::kWholeShift);
    const double shift = 1.0 * fraction / kernels::kWholeShift - 0.5;
    const double wavenumber = 2 * std::numbers::pi / (4 + 12 * random.uniform());
    const auto weights = kernels::warp_weights<3>(fraction);
    std::complex<double> response = 0;
    for (int tap = 0; tap < 3; ++tap) response += std::polar(1.0 * weights[tap], wavenumber * (tap - 1));
    EXPECT_EQ(weights[0] + weights[1] + weights[2], kernels::kWholeFraction);
    EXPECT_NEAR(std::arg(response) / wavenumber, shift, 0.0025);  // the B-spline is 0.029 px off at a wavelength of 4
  }
}

double quintic_weight(int tap, double t) {
  const auto polynomial = kernels::spline_table<6>(1.0 / 33, 1.0 / 7920)[tap];
  double weight = 0;
  for (int power = 5; power >= 0; --power) weight = weight * t + polynomial[power];
  return weight;
}

TEST_F(Kernels, QuinticWeightsHaveTheSameMomentsAtEveryFraction) {
  const auto moment = [](float t, int power) {
    double sum = 0;
    for (int tap = 0; tap < 6; ++tap) sum += quintic_weight(tap, t) * std::pow(tap - 2 - double{t}, power);
    return sum;
  };
  EXPECT_NEAR(moment(0.3F, 0), 1, 1e-6);
  EXPECT_NEAR(moment(0.3F, 2), 0.5 + 2.0 / 33, 1e-5);
  for (int power = 0; power <= 5; ++power) EXPECT_NEAR(moment(0.17F, power), moment(0.74F, power), 1e-4);
}

TEST_F(Kernels, QuinticWeightsInWholeNumbersAreThoseRounded) {
  for (int fraction = 0; fraction < kernels::kWholeShift; ++fraction) {
    const auto weights = kernels::warp_weights<6>(fraction);
    EXPECT_EQ(std::reduce(weights.begin(), weights.end()), kernels::kWholeFraction);
    for (int tap = 0; tap < 6; ++tap)  // each of about a dozen steps rounds by half a unit
      EXPECT_NEAR(weights[tap], kernels::kWholeFraction * quintic_weight(tap, 1.0 * fraction / kernels::kWholeShift),
                  6);
  }
}

TEST_F(Kernels, TheWarpMovesARampAlongARotation) {
  constexpr Size kSize{96, 80};
  const auto ramp = [](double x, double y) { return 0.25 * (x - 48) + 0.125 * (y - 40); };
  const auto flow = [](double x, double y) { return Point{0.3 * (y - 40) + 1.7, -0.3 * (x - 48)}; };
  const FramePlane frames = frames_of(kSize, [&](int x, int y, int /*frame*/) { return ramp(x, y); });
  const FramePlane warped = make_frames(*executor, kSize);
  Plane field(*executor, reduced(kSize, 4), 2);
  field.assign([&](int x, int y) { return flow(4 * x + 1.5, 4 * y + 1.5).x; }, 0);
  field.assign([&](int x, int y) { return flow(4 * x + 1.5, 4 * y + 1.5).y; }, 1);
  executor->launch(kernels::WarpFrames{warped, frames, field});
  for (int y = 10; y < 70; ++y) {
    for (int x = 10; x < 86; ++x) {
      const Point d = flow(x, y);
      EXPECT_NEAR(warped(x, y, 0), ramp(x - d.x / 2, y - d.y / 2), 3.0 / kernels::PreparedPixel::kUnit);
      EXPECT_NEAR(warped(x, y, 1), ramp(x + d.x / 2, y + d.y / 2), 3.0 / kernels::PreparedPixel::kUnit);
    }
  }
  EXPECT_FALSE(kernels::usable(warped(0, 0, 0)));
}

TEST_F(Kernels, DecayIsTheExponential) {
  for (int k = 0; k < 600; ++k) EXPECT_NEAR(kernels::decay(0.1F * static_cast<float>(k)), std::exp(-0.1 * k), 1e-4);
}

TEST_F(Kernels, EnlargingKeepsALinearFieldToTheEdges) {
  Plane coarse(*executor, {5, 3});
  const Plane fine(*executor, {9, 6});
  coarse.assign([](int x, int y) { return static_cast<float>(2 * x - 3 * y); });
  executor->launch(kernels::Enlarge{fine, coarse});
  for (int k = 0; k < 54; ++k) {
    const int y = k / 9;
    EXPECT_NEAR(fine(k % 9, y), 2 * (k % 9 / 2.0 - 0.25) - 3 * (y / 2.0 - 0.25), 1e-5);
  }
}

TEST_F(Kernels, BlursHaveTheCovarianceAskedFor) {
  Plane impulse(*executor, {41, 41});
  const Plane out(*executor, impulse.size());
  impulse(20, 20) = 1;
  const auto expect_covariance = [&](kernels::Sym2 expected) {
    kernels::Sym2 found;
    for (int k = 0; k < 41 * 41; ++k) {
      const int row = k / 41;
      const kernels::Vec2 d{static_cast<float>(k % 41 - 20), static_cast<float>(row - 20)};
      found = found + out(k % 41, row) * kernels::Sym2{d.x * d.x, d.x * d.y, d.y * d.y};
    }
    const float tolerance = 0.11F * expected.xx;  // the tails are cut
    EXPECT_NEAR(found.xx, expected.xx, tolerance);
    EXPECT_NEAR(found.xy, expected.xy, tolerance);
    EXPECT_NEAR(found.yy, expected.yy, tolerance);
  };
  executor->launch(kernels::Blur{out, impulse, gaussian_taps(3)});
  expect_covariance({9, 0, 9});
  for (const float sigma : {3.5F, 4.0F, 5.0F}) {
    ASSERT_TRUE(window_taps(sigma).pooled);
    executor->launch(kernels::Blur{out, impulse, window_taps(sigma)});
    expect_covariance({sigma * sigma, 0, sigma * sigma});
  }

  const auto taps = oriented_taps({9, -4, 3});
  Plane table(*executor, {static_cast<int>(taps.size()), 1}, 3);
  for (int c = 0; c < 3; ++c) table.assign([&](int k, int /*y*/) { return taps[k][c]; }, c);
  executor->launch(kernels::OrientedBlur{out, impulse, table});
  // Cut at c = 2 sigmas, a Gaussian keeps 1 - (c^2 / 2) / (exp(c^2 / 2) - 1) of its covariance.
  expect_covariance((1 - 2 / (std::exp(2.0F) - 1)) * kernels::Sym2{9, -4, 3});
}

TEST_F(Kernels, CorrelationPlanesAreSumsOfProducts) {
  const FramePlane frames = frames_of({40, 40}, [&](int /*x*/, int /*y*/, int /*frame*/) { return random.normal(); });
  const Plane planes(*executor, {32 * 32, 1});
  const Plane offsets(*executor, {1, 1}, 2);
  offsets(0, 0, 0) = 4;
  executor->correlator(32, 1)->run({planes, frames, offsets, centred_windows({40, 40}, {1, 1}, 16, 32, 1), {}});
  for (const auto& [dx, dy] : {std::pair{0, 0}, {-8, 3}, {5, 8}}) {
    double sum = 0;
    for (int y = 12; y < 28; ++y) {
      for (int x = 12; x < 28; ++x) sum += frames(x - 2, y, 0) * frames(x + 2 + dx, y + dy, 1);
    }
    EXPECT_NEAR(planes((16 + dy) * 32 + 16 + dx, 0), sum, 1e-3);
  }
}

TEST_F(Kernels, TheThreePointFitIsExactForAGaussian) {
  for (const float top : {-0.45F, 0.0F, 0.3F}) {
    const auto at = [&](float x) { return 7 * std::exp(-(x - top) * (x - top)); };
    EXPECT_NEAR(kernels::FindPeaks::vertex(at(-1), at(0), at(1)), top, 1e-5);
  }
}

TEST_F(Kernels, TheTrustedMedianIsThatOfASort) {
  for (int subset = 1; subset < 256; ++subset) {
    std::array<float, 8> values{};
    std::array<float, 8> trust{};
    std::vector<float> kept;
    for (int k = 0; k < 8; ++k) {
      values[k] = static_cast<float>(random.normal());
      trust[k] = static_cast<float>(subset >> k & 1);
      if (trust[k] > 0) kept.push_back(values[k]);
    }
    std::ranges::sort(kept);
    EXPECT_FLOAT_EQ(kernels::trusted_median(values, trust), (kept[(kept.size() - 1) / 2] + kept[kept.size() / 2]) / 2);
  }
}

TEST_F(Kernels, AnOutlierInAGradientIsFoundAndReplaced) {
  Plane field(*executor, {7, 7}, 3);
  const Plane tested(*executor, field.size(), 3);
  field.assign([](int x, int y) { return x == 3 && y == 3 ? 9.0F : 0.5F * static_cast<float>(x); });
  executor->launch(kernels::SetAll{field.slice(kernels::kTrust), 1});
  executor->launch(kernels::MedianTest{tested, field});
  for (int k = 1; k < 6; ++k) EXPECT_EQ(tested(k, 3, kernels::kTrust), k == 3 ? 0 : 1);
  HoleFiller(*executor, field.size()).fill(tested);
  EXPECT_NEAR(tested(3, 3), 1.5, 0.02);
}

}  // namespace
}  // namespace eddyline::test
