// What a real camera does and Aravis's test camera does not: double pulses, lost frames, and packed or padded rows.
#include <gmock/gmock.h>

#include <fstream>
#include <random>
#include <set>

#include "io/frames/live/camera_buffer.hpp"
#include "io/frames/live/frame_pool.hpp"
#include "io/frames/live/numbering.hpp"
#include "io/frames/live/source.hpp"

namespace eddyline::live {
namespace {

/// Takes two exposures 1 ms apart, ten times a second. Each frame's one pixel is its exposure, 0 or 1.
class DoublePulse final : public Source {
 public:
  DoublePulse(std::vector<int> delivered, int first_number)
      : delivered_(std::move(delivered)), first_number_(first_number) {}

  std::optional<LiveFrame> next() override {
    if (index_ == delivered_.size()) return std::nullopt;
    const int k = delivered_[index_++];
    const int pair = k / 2;
    return LiveFrame{cv::Mat1b(1, 1, k % 2), first_number_ + k - delivered_[0], 0.1 * pair + 0.001 * (k % 2)};
  }

 private:
  std::vector<int> delivered_;
  int first_number_;
  std::size_t index_ = 0;
};

TEST(Pulses, FirstExposuresAreEvenWhereverTheCameraStarts) {
  for (const std::vector<int>& delivered :
       std::vector<std::vector<int>>{{0, 1, 2, 3, 4}, {1, 2, 3, 4, 5}, {1, 3, 4, 5, 7, 8}}) {
    for (const int first_number : {0, 1}) {
      const auto source = align_pulses(std::make_unique<DoublePulse>(delivered, first_number));
      int frames = 0;
      while (const std::optional<LiveFrame> frame = source->next()) {
        if (frame->pixels.empty()) continue;
        ++frames;
        EXPECT_EQ(frame->number % 2, frame->pixels.at<uchar>(0));
      }
      EXPECT_EQ(frames, std::ssize(delivered));
    }
  }
}

/// Gives a list of frames, and counts them.
class Replay final : public Source {
 public:
  Replay(const std::vector<LiveFrame>& frames, std::size_t& given) : frames_(frames), given_(given) {}
  std::optional<LiveFrame> next() override {
    return given_ < frames_.size() ? std::optional(frames_[given_++]) : std::nullopt;
  }

 private:
  const std::vector<LiveFrame>& frames_;
  std::size_t& given_;
};

/// A frame whose one pixel says which exposure it is, from 0.
LiveFrame exposure_frame(int exposure, std::int64_t number, double time) {
  return {cv::Mat1i(1, 1, exposure), number, time};
}

/// Expects that just those exposures are paired that belong together, and that only the first frames wait.
void expect_true_pairs(const std::vector<LiveFrame>& frames) {
  const auto exposure = [](const LiveFrame& frame) { return frame.pixels.at<int>(0); };
  std::vector<std::pair<int, int>> whole;
  for (std::size_t k = 1; k < frames.size(); ++k) {
    if (exposure(frames[k - 1]) / 2 == exposure(frames[k]) / 2)
      whole.emplace_back(exposure(frames[k - 1]), exposure(frames[k]));
  }
  std::size_t given = 0;
  const auto source = align_pulses(std::make_unique<Replay>(frames, given));
  std::vector<LiveFrame> aligned;
  std::vector<std::pair<int, int>> paired;
  while (const std::optional<LiveFrame> frame = source->next()) {
    if (given > 8) {
      ASSERT_TRUE(!frame->pixels.empty() && frame->time == frames[given - 1].time);
    }
    if (frame->pixels.empty()) continue;
    if (!aligned.empty()) {
      ASSERT_GT(frame->number, aligned.back().number);
    }
    if (!aligned.empty() && frame->number / 2 == aligned.back().number / 2)
      paired.emplace_back(exposure(aligned.back()), exposure(*frame));
    aligned.push_back(*frame);
  }
  EXPECT_EQ(aligned.size(), frames.size());
  EXPECT_EQ(paired, whole);
}

TEST(Pulses, EveryWholePairAndNoOtherIsFoundDespiteMissedExposures) {
  for (int seed = 0; seed < 600 && !HasFailure(); ++seed) {
    SCOPED_TRACE(seed);
    std::mt19937 random(seed);
    const auto between = [&](double low, double high) { return std::uniform_real_distribution(low, high)(random); };
    const bool numbers_missed = seed % 2 == 0;
    const double period = std::pow(10, between(-4, 0));
    const double delay = period * (seed % 3 == 0 ? between(0.2, 0.4) : std::pow(10, between(-5, -0.7)));
    const double jitter = between(0, 0.05) * std::min(delay, 0.2 * period);
    const double wander = between(0, 0.02) * period;  // of the trigger
    const double missed = between(0, 0.15);
    std::vector<LiveFrame> frames;
    std::int64_t number = seed / 2 % 2;
    double start = 0;
    for (int k = seed / 4 % 2; k < 200; ++k) {
      if (k % 2 == 0) start += period + between(-wander, wander) + (k == 100 ? between(0, 50) * period : 0);
      const bool is_sent = between(0, 1) >= missed;
      if (is_sent) frames.push_back(exposure_frame(k, number, start + k % 2 * delay + between(-jitter, jitter)));
      if (is_sent || numbers_missed) ++number;
    }
    expect_true_pairs(frames);
  }
}

TEST(Pulses, EvenlySpacedFramesKeepTheirPartnersAcrossAMissedOne) {
  for (const bool numbers_missed : {false, true}) {
    std::vector<LiveFrame> frames;
    for (int k = 0; k < 80; ++k) {
      if (std::set{3, 20, 31, 32, 50, 51, 52}.contains(k)) continue;
      frames.push_back(exposure_frame(k, numbers_missed ? k : std::ssize(frames), 0.01 * k + (k >= 60 ? 1.01 : 0)));
    }
    expect_true_pairs(frames);
  }
}

TEST(Pulses, TheDelayMayChangeAndTheClockBeReset) {
  std::vector<LiveFrame> frames;
  for (int k = 0; k < 90; ++k) {
    const int pair = k % 70 / 2;
    frames.push_back(exposure_frame(k, k, 0.1 * pair + k % 2 * (k < 30 ? 1e-4 : k < 60 ? 5e-3 : 1e-5)));
  }
  expect_true_pairs(frames);
}

TEST(Numbers, StampsShowAWebcamsDroppedFrames) {
  for (int seed = 0; seed < 200; ++seed) {
    std::mt19937 random(seed);
    const auto between = [&](double low, double high) { return std::uniform_real_distribution(low, high)(random); };
    const double period = 1 / between(5, 120);
    const double jitter = between(0, 0.05) * period;
    const double dropped = between(0, 0.3);
    NumbersByStamps numbers(period * between(0.97, 1.03));
    int last = 0;
    std::int64_t last_number = numbers.number_at(0);
    for (int k = 1; k < 300; ++k) {
      if (between(0, 1) < dropped) continue;
      const std::int64_t number = numbers.number_at(k * period + between(-jitter, jitter));
      const int step = k - std::exchange(last, k);
      // The period is known to some percent, so a long gap may be miscounted by a frame.
      ASSERT_NEAR(number - std::exchange(last_number, number), step, step > 3 ? 1 : 0) << seed;
    }
  }
}

TEST(Numbers, AWebcamThatIsSlowerThanItStatesLosesNoFramesForLong) {
  for (const double stated : {1.0 / 30, 0.0}) {
    NumbersByStamps numbers(stated);
    std::int64_t last = 0;
    for (int k = 0; k < 20; ++k) last = numbers.number_at(k / 10.0);
    for (int k = 20; k < 60; ++k) EXPECT_EQ(numbers.number_at(k / 10.0), ++last);
    EXPECT_NEAR(numbers.period(), 0.1, 1e-9);
  }
}

TEST(Numbers, IdsWrapAndARunOfIncompleteFramesIsToldOnce) {
  NumbersByIds numbers;
  const auto told_in = [&](int frames) {
    int told = 0;
    for (int k = 0; k < frames; ++k) told += numbers.incomplete() ? 1 : 0;
    return told;
  };
  EXPECT_EQ(told_in(100), 1);
  EXPECT_EQ(numbers.whole(65529), 100);
  EXPECT_EQ(told_in(5), 0);
  EXPECT_EQ(numbers.whole(65535), 106);
  EXPECT_EQ(numbers.whole(1), 107);
  EXPECT_EQ(told_in(5), 0);
  EXPECT_EQ(numbers.whole(7), 113);
  EXPECT_EQ(told_in(100), 1);
}

std::vector<int> levels_in(const std::vector<std::uint8_t>& buffer, cv::Size size, std::string_view format,
                           std::size_t padding) {
  const std::size_t bits = std::ranges::find(kGreyFormats, format, &PixelFormat::name)->bits();
  return pixels_of_buffer("camera", buffer, size, bits, padding).reshape(1, 1);
}

TEST(CameraBuffer, RowPaddingIsSkipped) {
  const std::vector<std::uint8_t> buffer{1, 2, 3, 99, 4, 5, 6};
  EXPECT_THAT(levels_in(buffer, {3, 2}, "Mono8", 1), testing::ElementsAre(1, 2, 3, 4, 5, 6));
  EXPECT_THROW(levels_in(buffer, {3, 2}, "Mono8", 2), io::FileError);
  EXPECT_THAT(levels_in(buffer, {1, 2}, "Mono12", 2), testing::ElementsAre(0x201, 0x504));
  EXPECT_THAT(levels_in({0x23, 0x01, 99, 0x56, 0x04}, {1, 2}, "Mono12p", 1), testing::ElementsAre(0x123, 0x456));
}

TEST(CameraBuffer, PackedPixelsStartAtTheLowestBit) {
  for (const cv::Size size : {cv::Size(4, 1), cv::Size(2, 2), cv::Size(1, 4)}) {
    EXPECT_THAT(levels_in({0x21, 0x43, 0x65, 0x87, 0xA9, 0xCB}, size, "Mono12p", 0),
                testing::ElementsAre(0x321, 0x654, 0x987, 0xCBA));
    const std::vector<std::uint8_t> ten{0b00000001, 0b000011'10, 0b0111'0100, 0b11'001000, 0b11000011};
    EXPECT_THAT(levels_in(ten, size, "Mono10p", 0),
                testing::ElementsAre(0b10'00000001, 0b0100'000011, 0b001000'0111, 0b11000011'11));
    EXPECT_THROW(levels_in(ten, size, "Mono12p", 0), io::FileError);
  }
}

TEST(FramePool, AFrameIsUsedAgainOnlyOnceNobodyHoldsIt) {
  FramePool pool({8, 8}, CV_8U);
  const cv::Mat part = pool.take().row(0);
  pool.take().setTo(7);
  for (int k = 0; k < 3; ++k) {
    const cv::Mat frame = pool.take();
    EXPECT_NE(frame.data, part.data);
    EXPECT_EQ(frame.at<uchar>(0), 7);
  }
}

TEST(LiveFolder, OnlyTheFilesThatWereThereCanWait) {
  const io::Path folder = io::Path(testing::TempDir()) / ("live-folder-" + std::to_string(std::random_device()()));
  std::filesystem::create_directory(folder);
  const auto add = [&](const char* name) {
    std::ofstream(folder / name) << "P5 32 32 255\n" << std::string(1024, 'a');
  };
  add("1.pgm");
  add("2.pgm");
  const auto source = open_folder(folder);
  add("3.pgm");
  std::vector<bool> can_wait;
  for (int tries = 0; tries < 400 && can_wait.size() < 3; ++tries) {
    if (const LiveFrame frame = source->next().value_or(LiveFrame{}); !frame.pixels.empty())
      can_wait.push_back(frame.can_wait);
  }
  std::filesystem::remove_all(folder);
  EXPECT_THAT(can_wait, testing::ElementsAre(true, true, false));
}

}  // namespace
}  // namespace eddyline::live
