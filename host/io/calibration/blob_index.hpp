// Blobs in buckets, so that a search costs as much as there are blobs near it.
#pragma once

#include <algorithm>

#include "io/calibration/blobs.hpp"

namespace eddyline::calibration {

class BlobIndex {
 public:
  /// The blobs must outlive it.
  explicit BlobIndex(const std::vector<Blob>& blobs) : count_(blobs.size()) {
    cv::Point2d extent(1, 1);
    for (const Blob& blob : blobs) extent = {std::max(extent.x, blob.centre.x), std::max(extent.y, blob.centre.y)};
    side_ = std::sqrt(extent.x * extent.y / static_cast<double>(count_ + 1)) + 1;
    size_ = {cvFloor(extent.x / side_) + 1, cvFloor(extent.y / side_) + 1};
    buckets_.resize(size_.area());
    for (const Blob& blob : blobs) {
      const cv::Point bucket = bucket_of(blob.centre);
      buckets_[bucket.y * size_.width + bucket.x].push_back(&blob);
    }
  }

  /// Nearest first.
  std::vector<const Blob*> within(cv::Point2d at, double radius) const {
    const cv::Point low = bucket_of(at - cv::Point2d(radius, radius));
    const cv::Point high = bucket_of(at + cv::Point2d(radius, radius));
    const auto distance = [at](const Blob* blob) { return (blob->centre - at).dot(blob->centre - at); };
    std::vector<const Blob*> found;
    for (int y = low.y; y <= high.y; ++y) {
      for (int x = low.x; x <= high.x; ++x) {
        std::ranges::copy_if(buckets_[y * size_.width + x], std::back_inserter(found),
                             [&](const Blob* blob) { return distance(blob) < radius * radius; });
      }
    }
    std::ranges::stable_sort(found, {}, distance);
    return found;
  }

  /// The nearest of those that fit, up to `count` of them.
  template <class Fits>
  std::vector<const Blob*> nearest(cv::Point2d at, std::size_t count, const Fits& fits) const {
    for (int buckets = 2;; buckets *= 2) {
      std::vector<const Blob*> found = within(at, buckets * side_);
      const bool all = found.size() == count_;
      std::erase_if(found, [&](const Blob* blob) { return !fits(*blob); });
      if (!all && found.size() < count) continue;
      found.resize(std::min(found.size(), count));
      return found;
    }
  }
  std::vector<const Blob*> nearest(cv::Point2d at, std::size_t count) const {
    return nearest(at, count, [](const Blob& /*blob*/) { return true; });
  }

 private:
  cv::Point bucket_of(cv::Point2d at) const {
    return {cvFloor(std::clamp(at.x / side_, 0.0, size_.width - 1.0)),
            cvFloor(std::clamp(at.y / side_, 0.0, size_.height - 1.0))};
  }

  std::size_t count_;
  double side_;
  cv::Size size_;
  std::vector<std::vector<const Blob*>> buckets_;
};

}  // namespace eddyline::calibration
