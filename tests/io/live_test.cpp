// What a real camera does and Aravis's test camera does not: double pulses, lost frames and padded rows.
#include <gmock/gmock.h>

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
      EXPECT_EQ(frames, 5);
    }
  }
}

TEST(CameraBuffer, RowPaddingIsSkipped) {
  const std::vector<std::uint8_t> buffer{1, 2, 3, 99, 4, 5, 6};
  EXPECT_THAT(std::vector<uchar>(copy_of_rows("camera", buffer, {3, 2}, CV_8U, 1).reshape(1, 1)),
              testing::ElementsAre(1, 2, 3, 4, 5, 6));
  EXPECT_THROW(copy_of_rows("camera", buffer, {3, 2}, CV_8U, 2), io::FileError);
}

}  // namespace
}  // namespace eddyline::live
