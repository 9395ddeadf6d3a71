// One camera's frames, resampled onto the sheet on an executor.
#pragma once

#include "core/base/projector.hpp"
#include "core/compute/frame_input.hpp"
#include "core/compute/plane.hpp"

namespace eddyline {

/// The x and y of a rectified pixel.
inline Point2 position_of(const Rectification& on, double column, double row) {
  return {on.x0 + on.scale * column, on.y0 - on.scale * row};
}

/// A channel as a frame for the next stage, in the executor's memory.
inline ImageView frame_in(const In& plane, int channel) {
  return {plane.row(0, channel), size_of(plane), plane.stride * std::ptrdiff_t{sizeof(float)}};
}

class Dewarping {
 public:
  /// It takes `frames` at a time: one or two. `transfer()` may fetch `result_bytes`.
  Dewarping(Executor& executor, const Camera& camera, const Rectification& rectification, int frames,
            std::size_t result_bytes);

  /// For another sheet, with the same number of pixels.
  void aim(const Rectification& rectification);

  /// The size and the layout of the caller's frames are checked by this, and their values too if asked.
  FrameInput& input() { return input_; }
  Transfer& transfer() { return *transfer_; }

  /// Takes frames from `input()`, and fills a channel of `out` for each. With one channel, b is a.
  void run(const Out& out, const ImageView& a, const ImageView& b);

  /// Sets to 255 the rectified pixels that are not seen, or draw on those that `input()` masks. They lie in one piece.
  void exclude(std::span<std::uint8_t> excluded) const;

 private:
  Executor& executor_;
  CameraProjector projector_;
  FrameInput input_;
  Plane frames_;
  Plane map_;
  Array<float> weights_;
  std::vector<int> first_taps_;  // of each rectified pixel, as an index into the frame; negative if it is not seen
  std::unique_ptr<Transfer> transfer_;
};

}  // namespace eddyline
