// The stresses in bins, from steps whose flow, noise and false links are known.
#include "app/sinks/track_bins.hpp"

#include <gtest/gtest.h>

#include <numbers>
#include <numeric>
#include <random>

namespace eddyline::app {
namespace {

/// A wave of this amplitude along (1, -0.5) travels through a curved profile, whose change across a bin has a variance
/// of up to 0.2 px^2. The steps' noise has one of 0.045 px^2, and one in fifty is false. Returns the mean uu, vv and
/// uv.
cv::Vec3d stresses_of(double amplitude, double density) {
  constexpr int kSide = 96;
  constexpr double kNoise = 0.15;  // px
  std::mt19937 random(1);
  std::uniform_real_distribution<double> anywhere(-0.5, kSide - 0.5);
  std::normal_distribution<double> normal;
  TrackBins bins({6, 6, 7.5, 7.5, 16});
  for (int frame = 0; frame < 150 / density / kSide; ++frame) {
    std::vector<TrackStep> steps;
    for (int k = 0; k < density * kSide * kSide; ++k) {
      const cv::Vec2d middle(anywhere(random), anywhere(random));
      const double wave = amplitude * std::sin(2 * std::numbers::pi * (middle[0] / 200 + frame / 10.0));
      cv::Vec2d step(5e-4 * middle[1] * middle[1] + wave, -wave / 2);
      if (random() % 50 == 0) step += cv::Vec2d(8, -8);
      const auto point = [&](double side) {
        const cv::Vec2f at = middle + side * step + kNoise * cv::Vec2d(normal(random), normal(random));
        const auto sigma = static_cast<float>(std::numbers::sqrt2 * kNoise);
        return TrackPoint{
            .x = at[0], .y = at[1], .sigma_u = sigma, .sigma_v = sigma, .acceleration_x = NAN, .diameter = 2};
      };
      const TrackPoint from = point(-0.5);
      steps.emplace_back(from, point(0.5), 1);
    }
    bins.add(steps);
  }
  const Table table = bins.statistics({});
  const auto mean = [&](const std::string& name) {
    const std::vector<float>& values = std::ranges::find(table.columns, name, &Column::name)->values;
    return std::reduce(values.begin(), values.end(), 0.0) / static_cast<double>(values.size());
  };
  return {mean("uu"), mean("vv"), mean("uv")};
}

TEST(TrackBins, ASteadyFlowHasNoStresses) {
  for (const double density : {0.003, 0.01, 0.04})
    EXPECT_LT(cv::norm(stresses_of(0, density), cv::NORM_INF), 0.005) << density;
}

TEST(TrackBins, FluctuationsAreKept) {
  for (const double density : {0.003, 0.01, 0.04}) {
    const cv::Vec3d found = stresses_of(1, density);
    EXPECT_NEAR(found[0], 0.5, 0.025) << density;
    EXPECT_NEAR(found[1], 0.125, 0.01) << density;
    EXPECT_NEAR(found[2], -0.25, 0.015) << density;
  }
}

TEST(TrackBins, AThinJetIsKeptIfItsTracksGoOn) {
  std::mt19937 random(1);
  std::uniform_real_distribution<float> anywhere(0, 95);
  for (const float acceleration : {0.05F, 3.0F, NAN}) {
    std::vector<TrackStep> steps;
    std::size_t in_jet = 0;
    for (int k = 0; k < 400; ++k) {
      const TrackPoint from{.x = anywhere(random), .y = anywhere(random), .acceleration_x = acceleration};
      TrackPoint to = from;
      const bool is_in_jet = std::fabs(from.y - 48) < 2;
      in_jet += is_in_jet ? 1 : 0;
      to.x += is_in_jet ? 3 : 0;
      steps.emplace_back(from, to, 1);
    }
    ASSERT_GT(in_jet, 5);
    // Where many neighbours lie in the jet too, a step passes without its track.
    const std::size_t left_out = TrackBins({24, 24, 1.5, 1.5, 4}).add(steps);
    EXPECT_GE(left_out, acceleration < 1 ? 0 : in_jet / 2) << acceleration;
    EXPECT_LE(left_out, acceleration < 1 ? 0 : in_jet) << acceleration;
  }
}

}  // namespace
}  // namespace eddyline::app
