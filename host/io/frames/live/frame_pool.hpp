// Frames' memory that is used again, so that a frame costs no page faults.
#pragma once

#include <algorithm>
#include <deque>
#include <opencv2/core.hpp>

namespace eddyline::live {

/// It grows to the most frames that were ever held at once.
class FramePool {
 public:
  FramePool(cv::Size size, int type) : size_(size), type_(type) {}

  /// A frame that nobody else holds, whose pages are mapped. Other threads may release theirs meanwhile.
  cv::Mat take() {
    const auto idle =
        std::ranges::find_if(frames_, [](const cv::Mat& frame) { return CV_XADD(&frame.u->refcount, 0) == 1; });
    if (idle == frames_.end()) return frames_.emplace_back(size_, type_, cv::Scalar(0));
    cv::Mat frame = *idle;
    frames_.erase(idle);
    frames_.push_back(frame);
    return frame;
  }

 private:
  cv::Size size_;
  int type_;
  std::deque<cv::Mat> frames_;  // in the order in which they were taken, so the search mostly ends at the first
};

}  // namespace eddyline::live
