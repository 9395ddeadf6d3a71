#include <gtest/gtest.h>

#include <random>

#include "app/live/probes.hpp"
#include "app/prepare/running_background.hpp"

namespace eddyline::app {
namespace {

TEST(LiveProbes, ACircleOfAnySizeIsCentredOnItsProbe) {
  Field field;
  const Grid grid = field.grid = {40, 40, 1.5, 1.5, 4};
  field.flag.assign(grid.size(), Flag::kMeasured);
  for (int row = 0; row < grid.rows; ++row) {
    for (int column = 0; column < grid.columns; ++column) {
      field.u.push_back(static_cast<float>(grid.x(column)));
      field.v.push_back(static_cast<float>(grid.y(row)));
    }
  }
  std::mt19937 random(1);
  std::uniform_real_distribution<double> share;
  for (int trial = 0; trial < 500; ++trial) {
    const LiveProbe probe{60 + 40 * share(random), 60 + 40 * share(random), 40 * share(random) * share(random)};
    const Reading reading = read_probe(probe, field, grid, Units{{160, 160}});
    EXPECT_NEAR(reading.values[Reading::kU], probe.x, grid.spacing / 16) << probe.radius;
    EXPECT_NEAR(reading.values[Reading::kV], probe.y, grid.spacing / 16) << probe.radius;
  }
}

TEST(LiveTrigger, AFieldWithoutAMeasurementNeitherFiresNorRearms) {
  Trigger trigger("v1>0.1");
  std::string fired;
  for (const float v : {NAN, 0.0F, NAN, 1.0F, NAN, 1.0F, 0.0F, 1.0F}) {
    const Readings readings{.probes = {{{}, {0, v, 0, 0, 0, 1}}}};
    fired += trigger.fires(readings) ? 'x' : '.';
  }
  EXPECT_EQ(fired, "...x...x");
}

TEST(RunningBackground, FollowsAChangeOfTheLight) {
  for (const bool minimum : {true, false}) {
    RunningBackground running(minimum);
    const auto after = [&](int frames, std::uint8_t grey) {
      cv::Mat background;
      for (int k = 0; k < frames; ++k) background = running.add(cv::Mat1b(2, 2, grey));
      return background.at<float>(0, 0);
    };
    EXPECT_NEAR(after(130, 20), 20, 1e-3);
    EXPECT_NEAR(after(1, 120), minimum ? 20 : 21, 1e-3);
    EXPECT_NEAR(after(199, 120), minimum ? 120 : 120 - 100 * std::exp(-2), 0.3);
  }
}

}  // namespace
}  // namespace eddyline::app
