// Pitched memory that an executor owns.
#pragma once

#include <bit>
#include <cstring>
#include <memory>
#include <vector>

#include "executor/executor.hpp"

namespace eddyline {

/// Channels of one size inside the margin that kernels rely on. All of it starts as `fill`, and the margin stays so.
/// A plane must not outlive its executor.
template <class T>
class BasicPlane : public kernels::View<T> {
 public:
  BasicPlane() = default;

  BasicPlane(Executor& executor, Size size, int channel_count = 1, float fill = 0) {
    constexpr int kAlignment = 16;         // elements of the widest SIMD vector
    constexpr int kSkew = 5 * kAlignment;  // keeps the channels of one element out of each other's cache sets
    this->width = size.width;
    this->height = size.height;
    this->channels = channel_count;
    this->stride = kernels::ceil_div(size.width, kAlignment) * kAlignment + kernels::kMarginColumns;
    this->channel_stride = (size.height + kernels::kMarginRows) * this->stride + kSkew;
    const std::ptrdiff_t lead = (kernels::kMarginRows + 1) * this->stride;
    const std::size_t words = (lead + channel_count * this->channel_stride) * sizeof(T) / sizeof(std::uint32_t);
    memory_ = {executor.allocate(words, std::bit_cast<std::uint32_t>(fill), size.width), Release{&executor}};
    this->data = static_cast<T*>(memory_.get()) + lead;
  }

  Size size() const { return {this->width, this->height}; }

  /// Sets a channel from `value(x, y)`. It waits for the executor: not for use in a Routine.
  template <class Function>
  void assign(Function value, int channel = 0) {
    std::vector<T> rows(this->height * this->stride);
    Executor& executor = *memory_.get_deleter().executor;
    executor.download(rows.data(), this->row(0, channel), rows.size() * sizeof(T));
    for (int y = 0; y < this->height; ++y) {
      for (int x = 0; x < this->width; ++x) rows[y * this->stride + x] = value(x, y);
    }
    executor.upload(this->row(0, channel), rows.data(), rows.size() * sizeof(T));
  }

 private:
  struct Release {
    Executor* executor;
    void operator()(void* memory) const { executor->release(memory); }
  };
  std::unique_ptr<void, Release> memory_{nullptr, Release{nullptr}};
};

using Plane = BasicPlane<float>;
using BytePlane = BasicPlane<std::uint8_t>;

inline Size size_of(const In& view) { return {view.width, view.height}; }

/// The size of a grid with one element for every `factor` x `factor`, counting partial blocks.
inline Size reduced(Size size, int factor) {
  return {kernels::ceil_div(size.width, factor), kernels::ceil_div(size.height, factor)};
}

}  // namespace eddyline
