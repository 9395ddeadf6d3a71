// Films of tracers beside a wall or before a background, from a camera whose motion is known.
#include "app/prepare/shake.hpp"

#include <gtest/gtest.h>

#include <algorithm>
#include <cmath>
#include <complex>
#include <cstddef>
#include <functional>
#include <limits>
#include <opencv2/core.hpp>
#include <optional>
#include <vector>

namespace eddyline::app::shake_test {
namespace {

using Place = std::complex<double>;
constexpr int kWidth = 192;
constexpr int kHeight = 144;
constexpr Place kCentre(kWidth / 2.0, kHeight / 2.0);

struct Rig {
  cv::Rect2d wall;        // in the scene; it hides the tracers
  bool backdrop = false;  // a surface shows behind the tracers
  double shake = 0;       // px rms, each way
  double roll = 0;        // radians rms
  Place drift;            // px per frame
  std::function<Place(Place)> flow = [](Place) { return Place(3.3, -1.7); };
  double density = 0.035;
  double diameter = 2.8;
  int frames = 6;
};

struct Film {
  std::vector<cv::Mat> frames;
  std::vector<Place> shifts;
};

/// Adds a Gaussian spot. Everything is drawn so, and no interpolation stands between the truth and the frames.
void add_spot(cv::Mat1f& image, Place centre, double height, double diameter) {
  const int reach = cvCeil(diameter);
  const cv::Rect box(cvRound(centre.real()) - reach, cvRound(centre.imag()) - reach, 2 * reach + 1, 2 * reach + 1);
  const cv::Rect part = box & cv::Rect({}, image.size());
  for (int y = part.y; y < part.br().y; ++y)
    for (int x = part.x; x < part.br().x; ++x)
      image(y, x) += height * std::exp(-8 * std::norm(Place(x, y) - centre) / (diameter * diameter));
}

struct Spot {
  Place place;
  double height;
};

std::vector<Spot> scatter(cv::RNG& random, double density, double lowest, double highest) {
  constexpr double kAround = 50;
  std::vector<Spot> spots(density * (kWidth + 2 * kAround) * (kHeight + 2 * kAround));
  for (Spot& spot : spots)
    spot = {{random.uniform(-kAround, kWidth + kAround), random.uniform(-kAround, kHeight + kAround)},
            random.uniform(lowest, highest)};
  return spots;
}

Film shoot(const Rig& rig, int seed) {
  cv::RNG random(seed + 1);
  const std::vector<Spot> grains = scatter(random, 0.2, -55, 55);
  std::vector<Spot> tracers = scatter(random, rig.density, 50, 120);
  Film film;
  for (int k = 0; k < rig.frames; ++k) {
    const Place shift = Place{random.gaussian(rig.shake), random.gaussian(rig.shake)} + rig.drift * (1.0 * k);
    const Place turn = std::polar(1.0, random.gaussian(rig.roll));
    const auto seen = [&](Place place) { return (place - kCentre) * turn + kCentre + shift; };
    const auto on_wall = [&](Place place) { return rig.wall.contains({place.real(), place.imag()}); };
    cv::Mat1f image(kHeight, kWidth);
    random.fill(image, cv::RNG::NORMAL, 100, 2);
    for (const Spot& grain : grains)
      if (rig.backdrop || on_wall(grain.place)) add_spot(image, seen(grain.place), grain.height, 4);
    for (Spot& tracer : tracers) {
      if (!on_wall(tracer.place)) add_spot(image, seen(tracer.place), tracer.height, rig.diameter);
      tracer.place += rig.flow(tracer.place);
    }
    film.frames.push_back(image);
    film.shifts.push_back(shift);
  }
  return film;
}

Place heading(cv::RNG& random, double speed) { return std::polar(speed, random.uniform(0.0, 2 * CV_PI)); }

Place mean_of(const std::vector<Place>& places) {
  Place sum;
  for (const Place place : places) sum += place;
  return sum / static_cast<double>(places.size());
}

double spread_of(const std::vector<Place>& places) {
  double squares = 0;
  for (const Place place : places) squares += std::norm(place - mean_of(places));
  return std::sqrt(squares / places.size());
}

/// The rms error of the stabilised frames at a place in the fluid. A frame with a bright spot drawn there tells where
/// that place goes.
double error_left(const Film& film, const StaticScene& scene, Place probe) {
  double squares = 0;
  for (std::size_t k = 0; k < film.frames.size(); ++k) {
    cv::Mat1f marked = film.frames[k].clone();
    add_spot(marked, probe + film.shifts[k], 1e4, 3);
    const std::optional<cv::Mat> with = scene.stabilised(marked);
    const std::optional<cv::Mat> without = scene.stabilised(film.frames[k]);
    if (!with || !without) return std::numeric_limits<double>::infinity();
    const cv::Mat1f spot = *with - *without;
    const Place expected = probe + mean_of(film.shifts);
    Place moment;
    double mass = 0;
    for (int y = cvRound(expected.imag()) - 6; y <= cvRound(expected.imag()) + 6; ++y) {
      for (int x = cvRound(expected.real()) - 6; x <= cvRound(expected.real()) + 6; ++x) {
        moment += Place(x, y) * static_cast<double>(spot(y, x));
        mass += spot(y, x);
      }
    }
    squares += std::norm(moment / mass - expected);
  }
  return std::sqrt(squares / film.frames.size());
}

const std::vector<cv::Rect2d>& walls() {
  static const std::vector<cv::Rect2d> sides{
      {-99, 108, 400, 99}, {-99, -99, 400, 135}, {-99, -99, 135, 400}, {150, -99, 99, 400}, {-99, -99, 163, 163}};
  return sides;
}

TEST(StaticScene, RemovesShakeAndDriftWhereverTheWallIs) {
  for (int seed = 0; seed < 10; ++seed) {
    SCOPED_TRACE(seed);
    cv::RNG random(seed + 100);
    Rig rig;
    rig.wall = walls()[seed % walls().size()];
    rig.shake = 0.1 * std::pow(50, seed / 9.0);
    rig.drift = seed % 3 == 0 ? Place(0.5, -0.3) : 0;
    rig.diameter = random.uniform(2.0, 3.5);
    const Place stream = heading(random, random.uniform(2.0, 5.0));
    rig.flow = [&](Place) { return stream; };
    const Film film = shoot(rig, seed);
    const StaticScene scene(film.frames);
    ASSERT_TRUE(scene.found());
    EXPECT_NEAR(scene.shake(), spread_of(film.shifts), 0.02);
    EXPECT_LT(error_left(film, scene, kCentre), 0.03);
  }
}

TEST(StaticScene, RemovesARoll) {
  for (int seed = 0; seed < 3; ++seed) {
    Rig rig;
    rig.wall = walls()[seed];
    rig.shake = 2;
    rig.roll = 0.01;
    const Film film = shoot(rig, seed);
    // The roll is about the centre, so an uncorrected one would move the wall, and with it the centre, by 0.5 px.
    EXPECT_LT(error_left(film, StaticScene(film.frames), kCentre), 0.05) << seed;
  }
}

TEST(StaticScene, FollowsABackgroundBehindTheTracers) {
  for (int seed = 0; seed < 3; ++seed) {
    Rig rig;
    rig.backdrop = true;
    rig.shake = 1;
    rig.frames = 8;
    const Film film = shoot(rig, seed);
    EXPECT_LT(error_left(film, StaticScene(film.frames), kCentre), 0.05) << seed;
  }
}

TEST(StaticScene, ASteadyCameraHasNoShake) {
  Rig rig;
  rig.wall = walls()[0];
  const StaticScene scene(shoot(rig, 0).frames);
  EXPECT_TRUE(scene.found());
  EXPECT_LT(scene.shake(), 0.01);
}

TEST(StaticScene, FluidIsNotTakenForIt) {
  for (int seed = 0; seed < 36; ++seed) {
    cv::RNG random(seed + 200);
    const Place stream = heading(random, std::pow(10, random.uniform(-1.3, 0.7)));
    const std::vector<std::function<Place(Place)>> flows{
        [&](Place) { return stream; },
        [&](Place place) { return stream * (place.imag() / kHeight); },
        [&](Place place) { return Place(0, std::abs(stream) / kWidth) * (place - kCentre); },
    };
    Rig rig;
    rig.flow = flows[seed % 3];
    rig.shake = seed % 6 == 0 ? 0.5 : 0;
    rig.frames = 2 + seed % 5;
    rig.density = 0.01 * std::pow(20, random.uniform(0.0, 1.0));
    rig.diameter = random.uniform(2.0, 4.0);
    const StaticScene scene(shoot(rig, seed).frames);
    EXPECT_FALSE(scene.found()) << seed << ": " << scene.shake();
  }
}

TEST(StaticScene, ATravellingBodyIsNotTakenForIt) {
  for (int seed = 0; seed < 3; ++seed) {
    Rig rig;
    rig.wall = {64, 46, 56, 52};
    rig.drift = 0.5 + seed;
    rig.frames = 2 + 2 * seed;
    EXPECT_FALSE(StaticScene(shoot(rig, seed).frames).found()) << seed;
  }
}

TEST(StaticScene, GainOffsetAndDepthDoNotMatter) {
  Rig rig;
  rig.wall = walls()[0];
  rig.shake = 0.5;
  std::vector<cv::Mat> bytes = shoot(rig, 1).frames;
  for (cv::Mat& frame : bytes) frame.convertTo(frame, CV_8U);
  const double shake = StaticScene(bytes).shake();
  ASSERT_GT(shake, StaticScene::kNoticeableShake);
  for (const int depth : {CV_16U, CV_32F}) {
    std::vector<cv::Mat> frames(bytes.size());
    for (std::size_t k = 0; k < bytes.size(); ++k)
      bytes[k].convertTo(frames[k], depth, depth == CV_16U ? 100 : 1e-4, depth == CV_16U ? 3e4 : -0.02);
    EXPECT_NEAR(StaticScene(frames).shake(), shake, 1e-3);
  }
}

TEST(StaticScene, MarksWhatWasOutOfViewAndKeepsWhatWasMissing) {
  Rig rig;
  rig.wall = walls()[0];
  rig.shake = 0.2;
  rig.drift = 2;
  Film film = shoot(rig, 2);
  for (cv::Mat& frame : film.frames) frame(cv::Rect(60, 30, 4, 4)) = std::numeric_limits<double>::quiet_NaN();
  cv::Mat1b unseen;
  const cv::Mat last = StaticScene(film.frames).stabilised(film.frames.back(), &unseen).value_or(cv::Mat());
  ASSERT_FALSE(last.empty());
  const Place shift = film.shifts.back() - mean_of(film.shifts);
  EXPECT_EQ(cv::countNonZero(unseen.row(kHeight / 2)), cvRound(shift.real()));
  EXPECT_EQ(unseen(kHeight / 2, kWidth - 1), 255);
  EXPECT_EQ(std::ranges::count_if(cv::Mat1f(last), [](float value) { return std::isnan(value); }), 16);
}

TEST(StaticScene, FramesWithoutItGiveNothing) {
  Rig rig;
  rig.wall = walls()[0];
  const StaticScene scene(shoot(rig, 3).frames);
  ASSERT_TRUE(scene.found());
  EXPECT_FALSE(scene.stabilised(shoot(rig, 4).frames[0]));
  EXPECT_FALSE(scene.stabilised(cv::Mat1b(10, 10, 5)));
  EXPECT_FALSE(StaticScene({}).found());
  cv::Mat1f wild(kHeight, kWidth);
  cv::RNG(1).fill(wild, cv::RNG::UNIFORM, -1e38, 1e38);
  const cv::Mat1f unknown(kHeight, kWidth, std::numeric_limits<float>::quiet_NaN());
  for (const cv::Mat1f& frame : {wild, unknown, cv::Mat1f(kHeight, kWidth, 7.0F), cv::Mat1f(1, 3, 7.0F)}) {
    EXPECT_FALSE(scene.stabilised(frame));
    EXPECT_FALSE(StaticScene({frame, frame, frame}).found());
  }
}

}  // namespace
}  // namespace eddyline::app::shake_test
