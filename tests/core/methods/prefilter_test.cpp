// The prefilter: stripes of any direction, and frames whose noise and focus differ.
#include <complex>
#include <numbers>

#include "core/compute/cpu/cpu_executor.hpp"
#include "core/methods/piv/frames.hpp"
#include "core/methods/prepare/stripes.hpp"
#include "support.hpp"

namespace eddyline::test {
namespace {

constexpr double kFullTurn = 2 * std::numbers::pi;

TEST(Spectra, AWaveHasTheHannWindowsPeakAndTheCosineOfItsPhase) {
  constexpr int kSide = 32;
  constexpr double kPhase = 0.7;
  const auto executor = make_cpu_executor(1);
  FramePlane frames = make_frames(*executor, {kSide, kSide});
  frames.assign([](int x, int y) { return kernels::PreparedPixel::of(std::cos(kFullTurn * (5 * x + 9 * y) / kSide)); },
                0);
  frames.assign(
      [](int x, int y) {
        return kernels::PreparedPixel::of(3 * std::cos(kFullTurn * (5 * x + 9 * y) / kSide + kPhase));
      },
      1);
  const SpectrumSample<kSide> sample(*executor, frames.size(), 1);
  sample.take(frames, {}, {});
  const auto spectrum = [&](int which) { return download(*executor, sample.spectra(), which); };
  // By Parseval's theorem the spectrum's mean is the variance, 1/2. The window leaves 4/9 of a peak in its own bin.
  const double peak = kSide * kSide / 9.0;
  constexpr int kBin = 9 * kSide + 5;
  EXPECT_NEAR(spectrum(kernels::Square::kFirst)[kBin], peak, 1e-3 * peak);
  EXPECT_NEAR(spectrum(kernels::Square::kFirst)[kBin + 1], peak / 4, 1e-3 * peak);
  EXPECT_NEAR(spectrum(kernels::Square::kFirst)[5 * kSide + 9], 0, 1e-3 * peak);
  EXPECT_NEAR(spectrum(kernels::Square::kSecond)[kBin], 9 * peak, 1e-2 * peak);
  EXPECT_NEAR(spectrum(kernels::Square::kCross)[kBin], 3 * std::cos(kPhase) * peak, 1e-2 * peak);
}

class Striped : public testing::TestWithParam<unsigned> {
 protected:
  static constexpr Size kFrame{288, 224};

  Striped() {
    for (int k = 0; k < 24; ++k) waves.push_back({kFullTurn / random.uniform(4, 30), random.uniform(0, kFullTurn)});
  }

  /// A hazy fluid under a sheet whose stripes have moved `drift` px across themselves.
  synth::Frame striped(synth::Frame frame, double drift) const {
    for (int y = 0; y < frame.size.height; ++y) {
      for (int x = 0; x < frame.size.width; ++x) {
        double sum = 0;
        for (const Point wave : waves)
          sum += std::sin(wave.x * (x * std::cos(angle) + y * std::sin(angle) - drift) + wave.y);
        frame.at(x, y) = static_cast<float>((frame.at(x, y) + 0.3) * (1 + 0.07 * sum));
      }
    }
    return frame;
  }

  void expect_right(const Field& field) const {
    const Audit found = audit(field, flow, inside(kFrame));
    EXPECT_LT(found.error, 0.1);
    EXPECT_GT(found.valid, 0.98);
    EXPECT_LT(found.misled, 0.001);
  }

  synth::Random random{GetParam()};
  double angle = random.uniform(0, kFullTurn);
  std::vector<Point> waves;  // wavenumber and phase
  synth::Flow flow = synth::make_flow(FlowKind::kTurbulence, kFrame, 4, GetParam());
  synth::ParticleCamera camera{{.size = kFrame, .density = 0.04, .seed = GetParam()}, flow};
};
INSTANTIATE_TEST_SUITE_P(Seeds, Striped, testing::Range(1U, 7U));

TEST_P(Striped, StillOrDriftingStripesDoNotPassForTheFluid) {
  const synth::Frame a = striped(camera.next(), 0);
  const synth::Frame b = camera.next();
  for (const double drift : {0.0, random.uniform(0.5, 3), random.uniform(3, 40)}) {
    SCOPED_TRACE(drift);
    expect_right(measure({flow, a, striped(b, drift)}));
  }
}

TEST_P(Striped, ASequenceAndARecordingRemoveThemToo) {
  std::vector<synth::Frame> film(7);
  for (int k = 0; k < 7; ++k) film[k] = striped(camera.next(), GetParam() % 2 * 1.7 * k);
  PivEngine engine(kFrame, {}, kCpu);
  engine.process(film[0].view(), film[1].view());
  for (int k = 2; k < 4; ++k) expect_right(engine.process_next(film[k].view()));
  engine.learn_background(6, [&](int k) { return std::pair(film[k].view(), film[k + 1].view()); });
  for (int k = 4; k < 6; ++k) expect_right(engine.process_next(film[k].view()));
}

TEST_P(Striped, WithoutParticlesAreNotMeasured) {
  Pair pair{flow, camera.next(), camera.next()};
  pair.paint([&](int x, int /*y*/, double value) { return x < 160 ? 0.003 * random.normal() : value; });
  const Field field = measure({flow, striped(pair.a, 0), striped(pair.b, GetParam() % 2 * 1.7)});
  EXPECT_GT(share_flagged(field, [](double x, double /*y*/) { return x < 128; }), 0.99);
}

TEST(Stripes, StrongOnesAreFoundInASmallFrameAtAnyAngle) {
  for (int step = 0; step < 16; ++step) {
    const double angle = 0.2 * step;
    Pair pair = particle_pair(FlowKind::kVortex, 3, {.size = {192, 128}});
    pair.paint([&](int x, int y, double value) {
      const double across = x * std::cos(angle) + y * std::sin(angle);
      return value + 0.2 * (std::sin(0.9 * across) + std::sin(0.4 * across));
    });
    EXPECT_LT(mean_error(measure(pair), pair), 0.1) << angle;
  }
}

/// 1 if the frames are taken for striped, and else 0.
float stripes_found(const ImageView& a, const ImageView& b) {
  const auto executor = make_cpu_executor(1);
  Frames frames(*executor, a.size(), {});
  frames.set_pair(a, b);
  const Plane found(*executor, {1, 1});
  Stripes(*executor, a.size()).remove(frames, found);
  return download(*executor, found)[0];
}

TEST(Stripes, ParticlesOfAnySizeNumberAndLengthAreNone) {
  synth::Random random(5);
  const auto between = [&](double low, double high) { return low * std::pow(high / low, random.uniform(0, 1)); };
  for (unsigned seed = 1; seed <= 60; ++seed) {
    const Size size{static_cast<int>(between(32, 400)), static_cast<int>(between(32, 400))};
    const double diameter = between(1.2, 10);
    Pair pair = particle_pair(FlowKind::kUniform, 3,
                              {.size = size,
                               .density = between(0.02, 0.6) / (diameter * diameter),
                               .diameter = diameter,
                               .noise = between(0.003, 0.1),
                               .seed = seed});
    for (synth::Frame* frame : {&pair.a, &pair.b}) {
      for (unsigned pass = 0; pass < seed % 4 * 12; ++pass) {  // streaks, of a sigma of up to 3 px
        for (std::size_t k = 0; k + 1 < frame->pixels.size(); ++k)
          frame->pixels[k] = (frame->pixels[k] + frame->pixels[k + 1]) / 2;
      }
    }
    EXPECT_EQ(stripes_found(pair.a.view(), pair.b.view()), 0)
        << "seed " << seed << ", particles of " << diameter << " px";
  }
}

// A river seen from its bank has waves of all sizes, foreshortened in one direction.
TEST(Stripes, AForeshortenedTextureIsNone) {
  const Size size{384, 320};
  for (unsigned seed = 1; seed <= 12; ++seed) {
    synth::Random random(seed);
    const double aspect = random.uniform(2, 5);
    const std::complex<double> turn = std::polar(1.0, random.uniform(0, kFullTurn));
    std::vector<float> pixels(std::size_t{1} * size.width * size.height, 100);
    for (int wave = 0; wave < 600; ++wave) {
      const double length = 3 * std::pow(20, random.uniform(0, 1));
      const std::complex<double> round = std::polar(kFullTurn / length, random.uniform(0, kFullTurn));
      const std::complex<double> k = turn * std::complex<double>(round.real() / aspect, round.imag());
      const std::complex<double> step = std::polar(1.0, k.real());
      const double phase = random.uniform(0, kFullTurn);
      for (int y = 0; y < size.height; ++y) {
        std::complex<double> value = std::polar(length / 60, phase + k.imag() * y);
        for (int x = 0; x < size.width; ++x, value *= step)
          pixels[y * size.width + x] += static_cast<float>(value.real());
      }
    }
    const ImageView view(pixels.data(), size);
    EXPECT_EQ(stripes_found(view, view), 0) << "seed " << seed << ", foreshortened " << aspect << " times";
  }
}

// Without the prefilter, this blur makes the error nearly four times as large.
TEST(Prefilter, AFrameOutOfFocusCostsLittle) {
  for (unsigned seed = 1; seed <= 3; ++seed) {
    const Pair sharp = particle_pair(FlowKind::kTurbulence, 5, {.size = {256, 192}, .diameter = 2.2, .seed = seed});
    Pair blurred = sharp;
    for (int y = 1; y < 191; ++y) {
      for (int x = 1; x < 255; ++x) {
        blurred.b.at(x, y) = 0;
        for (int k = 0; k < 9; ++k) blurred.b.at(x, y) += sharp.b.at(x + k % 3 - 1, y + k / 3 - 1) / 9;
      }
    }
    EXPECT_LT(mean_error(measure(blurred), blurred), 2.5 * mean_error(measure(sharp), sharp)) << seed;
  }
}

}  // namespace
}  // namespace eddyline::test
