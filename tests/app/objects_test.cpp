// Frames of tracers, with and without bubbles and bodies whose places are known.
#include "app/prepare/objects.hpp"

#include <gtest/gtest.h>

#include <cmath>
#include <limits>
#include <opencv2/core.hpp>
#include <opencv2/imgproc.hpp>

namespace eddyline::app::objects_test {
namespace {

constexpr int kSide = 256;

cv::Mat1f seeded(cv::RNG& random, double density, double diameter, double peak) {
  cv::Mat1f image(kSide, kSide, 0.0F);
  const double sigma = diameter / 4;
  for (int k = 0; k < density * kSide * kSide; ++k) {
    const int x = random(kSide);
    const int y = random(kSide);
    image(y, x) += peak * 2 * CV_PI * sigma * sigma * random.uniform(0.2, 1.0);
  }
  cv::GaussianBlur(image, image, {}, sigma);
  return image;
}

/// In bytes, with noise. A backlit frame is the negative.
cv::Mat1b exposed(const cv::Mat1f& light, cv::RNG& random, bool backlit) {
  cv::Mat1f noise(light.size());
  random.fill(noise, cv::RNG::NORMAL, 10, 2);
  cv::Mat1b frame;
  cv::Mat(light + noise).convertTo(frame, CV_8U, backlit ? -1 : 1, backlit ? 255 : 0);
  return frame;
}

double share(const cv::Mat1b& mask, const cv::Mat1b& region = {}) { return cv::mean(mask, region)[0] / 255; }

/// Expects the objects to be masked, and little that is over 12 px from them.
void expect_masked(const cv::Mat1b& mask, const cv::Mat1b& objects) {
  cv::Mat1b near;
  cv::dilate(objects, near, cv::getStructuringElement(cv::MORPH_ELLIPSE, {25, 25}));
  EXPECT_GT(share(mask, objects), 0.97);
  EXPECT_LT(share(mask, ~near), 0.01);
}

cv::Mat1b bubbly(int seed, cv::Mat1b& bubbles) {
  cv::RNG random(seed + 1);
  const double density = random.uniform(0.005, 0.04);
  cv::Mat1f light = seeded(random, density, random.uniform(1.8, 3.0), 90);
  cv::Mat1f rings(light.size(), 0.0F);
  bubbles = cv::Mat1b(light.size(), 0);
  for (int k = 0; k < 12; ++k) {
    const cv::Point centre{random.uniform(8, kSide - 8), random.uniform(8, kSide - 8)};
    const int radius = random.uniform(6, 18);
    cv::circle(rings, centre, radius, 130, 2);
    cv::circle(bubbles, centre, radius, 255, cv::FILLED);
  }
  cv::GaussianBlur(rings, rings, {}, 0.7);
  return exposed(light + rings, random, seed % 2 == 1);
}

TEST(FindObjects, MasksBubblesWithTheirInsides) {
  for (int seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    cv::Mat1b bubbles;
    const cv::Mat1b frame = bubbly(seed, bubbles);
    expect_masked(find_objects(frame), bubbles);
  }
}

TEST(FindObjects, MasksRoughAndBlankBodies) {
  for (int seed = 0; seed < 12; ++seed) {
    SCOPED_TRACE(seed);
    cv::RNG random(seed + 100);
    const double density = random.uniform(0.01, 0.06);
    cv::Mat1f light = seeded(random, density, random.uniform(2.0, 3.5), 120);
    cv::Mat1b body(light.size(), 0);
    const cv::Point centre{random.uniform(20, kSide - 20), random.uniform(60, kSide - 60)};
    const cv::Size axes{random.uniform(10, 60), random.uniform(10, 60)};
    cv::ellipse(body, centre, axes, random.uniform(0, 180), 0, 360, 255, cv::FILLED);
    cv::Mat1f surface(light.size());
    random.fill(surface, cv::RNG::NORMAL, 120, 30 * (seed % 3));
    cv::GaussianBlur(surface, surface, {}, 1);
    surface.copyTo(light, body);
    expect_masked(find_objects(exposed(light, random, seed % 2 == 1)), body);
  }
}

TEST(FindObjects, LeavesTracersOfAnySizeDensityAndBrightness) {
  for (int seed = 0; seed < 40; ++seed) {
    cv::RNG random(seed + 200);
    const double diameter = random.uniform(1.5, 8.0);
    const double cover = 0.01 * std::pow(150, random.uniform(0.0, 1.0));
    cv::Mat1f light =
        seeded(random, cover / (diameter * diameter), diameter, 30 * std::pow(50, random.uniform(0.0, 1.0)));
    for (int x = 0; x < kSide; ++x) light.col(x) *= std::exp(-std::pow(2.0 * x / kSide - 1, 2));  // a sheet's profile
    EXPECT_LT(share(find_objects(exposed(light, random, seed % 2 == 1))), 0.02) << seed;
  }
}

TEST(FindObjects, LeavesTheFluidInsideALitTube) {
  cv::RNG random(1);
  cv::Mat1f light = seeded(random, 0.04, 2.6, 120);
  cv::circle(light, {kSide / 2, kSide / 2}, 70, 200, 3);
  const cv::Mat1b mask = find_objects(exposed(light, random, false));
  EXPECT_EQ(mask(kSide / 2, kSide / 2 + 70), 255);
  EXPECT_LT(share(mask(cv::Rect(kSide / 2 - 40, kSide / 2 - 40, 80, 80))), 0.02);
}

TEST(FindObjects, GainOffsetAndDepthDoNotMatter) {
  cv::Mat1b bubbles;
  const cv::Mat1b bytes = bubbly(0, bubbles);
  const cv::Mat1b mask = find_objects(bytes);
  cv::Mat frame;
  bytes.convertTo(frame, CV_16U, 16, 3e4);
  EXPECT_LT(share(find_objects(frame) != mask), 1e-3);
  bytes.convertTo(frame, CV_32F, 1e-6, -1e-4);
  EXPECT_LT(share(find_objects(frame) != mask), 1e-3);
  frame.at<float>(100, 100) = std::numeric_limits<float>::quiet_NaN();
  frame.at<float>(50, 200) = std::numeric_limits<float>::infinity();
  EXPECT_LT(share(find_objects(frame) != mask), 1e-3);
}

TEST(FindObjects, BlankAndTinyFramesHaveNone) {
  for (const cv::Size size : {cv::Size(1, 1), cv::Size(3, 40), cv::Size(100, 80)})
    for (const float level : {0.0F, 7.0F, std::numeric_limits<float>::quiet_NaN()})
      EXPECT_EQ(cv::countNonZero(find_objects(cv::Mat1f(size, level))), 0) << size << level;
}

}  // namespace
}  // namespace eddyline::app::objects_test
