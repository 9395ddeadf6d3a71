// A camera's shake, as the static parts of its frames show it, and frames with that shake removed.
#pragma once

#include <memory>
#include <opencv2/core.hpp>
#include <optional>
#include <vector>

#include "io/file.hpp"

namespace eddyline::app {

/// The walls, banks or background of a recording. They need texture in both directions, and must stay within about 40
/// px of their place in the middle frame, or 72 px in a frame of a megapixel. From only two or three frames, a wall is
/// told from the fluid only if tracers move past it. Frames have one channel of any depth. Any number of threads may
/// use one scene at once.
class StaticScene {
 public:
  /// A shake() above this, in px, deserves advice. It adds about as much to each component of every vector.
  static constexpr double kNoticeableShake = 0.1;

  /// From 2 to about 16 frames of one size, spread over the recording and in its order.
  explicit StaticScene(const std::vector<cv::Mat>& sample);

  /// Whether the frames have static parts that can show a shake.
  bool found() const { return scene_ != nullptr; }
  /// The rms distance of the static parts from their mean position in the sample, in px; zero without them.
  double shake() const;
  /// The frame in floats, resampled so that its static parts lie at their mean position in the sample; nothing if they
  /// cannot be found in it. What was out of view is filled with the local mean, and has no texture.
  std::optional<cv::Mat> stabilised(const cv::Mat& frame) const;

 private:
  struct Scene;
  std::shared_ptr<const Scene> scene_;
};

/// The static scene for --stabilise. Throws if the frames have none.
inline StaticScene static_scene_of(const std::vector<cv::Mat>& sample, const io::Path& source) {
  StaticScene scene(sample);
  if (scene.found()) return scene;
  throw io::FileError(source,
                      "--stabilise finds no static parts in these frames; it needs a textured wall, bank or "
                      "background, and several frames to tell that from the fluid",
                      "no-static-scene");
}

}  // namespace eddyline::app
