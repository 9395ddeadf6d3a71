// The mask of each pair: images, polygons, or both.
#pragma once

#include "run/job.hpp"

namespace eddyline::run {

inline constexpr double kFarthestCorner = 2.0 * kMaxFrameSide;  // of a polygon, in px

void fill_polygons(const std::vector<std::vector<cv::Point2d>>& polygons, cv::Mat1b& mask);

class Masks {
 public:
  /// `first` is a frame of the run, for its size.
  Masks(const Job& job, const Sequence& sequence, io::Image first);
  Masks(const Masks&) = delete;
  Masks& operator=(const Masks&) = delete;
  ~Masks() = default;

  bool moving() const { return list_ && list_->frames().size() > 1; }
  /// Empty without a mask. One that does not move is the same memory for every pair.
  cv::Mat1b of(const Pair& pair);

 private:
  void find_unseeded(const Compute& compute);
  void add(const Frame& frame, cv::Mat1b& mask);

  const Sequence& sequence_;
  io::Image first_;
  std::optional<FrameList> list_;
  std::optional<FrameReader> reader_;
  cv::Mat1b fixed_;
};

}  // namespace eddyline::run
