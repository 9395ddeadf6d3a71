// Telling a colour sensor's raw frame from a grey one.
#include "io/frames/mosaic.hpp"

#include <gtest/gtest.h>

#include <opencv2/imgproc.hpp>

namespace eddyline::camera {
namespace {

/// Particles of any size and seeding in sloping light, under a sensor with these gains in each 2 x 2 square.
bool seems_a_mosaic(int seed, cv::Matx22f gains) {
  cv::RNG random(seed + 1);
  cv::Mat1f frame(random.uniform(128, 300), random.uniform(128, 300));
  random.fill(frame, cv::RNG::UNIFORM, 0, 1);
  cv::threshold(frame, frame, 1 - random.uniform(0.005, 0.08), 1, cv::THRESH_BINARY);
  const float sigma = random.uniform(0.5F, 1.5F);
  cv::GaussianBlur(frame, frame, {}, sigma);
  const float slope = random.uniform(0.F, 0.3F);
  for (int y = 0; y < frame.rows; ++y) {
    for (int x = 0; x < frame.cols; ++x) {
      const float light = 700 * sigma * sigma * frame(y, x) + slope * static_cast<float>(x + y);
      frame(y, x) = 20 + gains(y % 2, x % 2) * light + static_cast<float>(random.gaussian(2));
    }
  }
  return !on_untagged_mosaic(frame).empty();
}

TEST(Mosaic, IsFoundUnderALaserOfAnyColourAndInWhiteLight) {
  for (int seed = 0; seed < 20; ++seed) {
    EXPECT_TRUE(seems_a_mosaic(seed, {1, 0.12F, 0.06F, 1})) << seed;
    EXPECT_TRUE(seems_a_mosaic(seed, {0.2F, 0.05F, 1, 0.2F})) << seed;
    EXPECT_TRUE(seems_a_mosaic(seed, {0.6F, 1, 1, 0.5F})) << seed;
  }
}

TEST(Mosaic, IsNotFoundInAGreySensorEvenIfItsLinesAlternate) {
  for (int seed = 0; seed < 40; ++seed) {
    EXPECT_FALSE(seems_a_mosaic(seed, {1, 1, 1, 1})) << seed;
    EXPECT_FALSE(seems_a_mosaic(seed, {1, 1, 0.8F, 0.8F})) << seed;
  }
}

}  // namespace
}  // namespace eddyline::camera
