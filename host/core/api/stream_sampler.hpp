// Chooses the pairs from which a stream learns its background. That is done early, so that the first fields are right,
// and then ever more rarely, for it holds up the stream.
#pragma once

#include <array>
#include <utility>

#include "core/base/kept_image.hpp"
#include "core/methods/prepare/background.hpp"

namespace eddyline {

class StreamSampler {
 public:
  using Sample = std::vector<std::array<Kept, 2>>;

  /// Takes the next pair. It gives a sample at the pairs 5, 20, 80 and 320, and then at every 512th; else null.
  std::shared_ptr<const Sample> add(const Kept& a, const Kept& b) {
    constexpr int kMostKept = 16;          // pairs: more cost memory, and lengthen the pause
    constexpr int kLongestInterval = 512;  // pairs: shorter follows a changing scene sooner, with more pauses
    const int stride = (interval_ + kMostKept - 1) / kMostKept;
    if (++waited_ % stride == 0) growing_.push_back({a, b});
    if (waited_ < interval_) return nullptr;
    seen_ = std::min(seen_ + std::exchange(waited_, 0), kLongestInterval);
    interval_ = std::min(3 * seen_, kLongestInterval);
    return std::make_shared<const Sample>(std::exchange(growing_, {}));
  }

 private:
  int interval_ = Background::kLeastPairs;
  int waited_ = 0;
  int seen_ = 0;
  Sample growing_;
};

}  // namespace eddyline
