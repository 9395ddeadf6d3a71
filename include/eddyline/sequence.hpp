// What a time-resolved sequence gives beyond its pairs: fields from several frames, and the tracks of single particles.
#pragma once

#include <cstdint>
#include <memory>
#include <vector>

#include "eddyline/piv.hpp"

namespace eddyline {

struct SpanSettings {
  int span = 6;               ///< Frames for each field, centred on its pair: an even number from 2 to 12.
  bool acceleration = false;  ///< Fill the Field's acceleration arrays. It needs Anchor::kMiddle.
};

/// The field of each pair of consecutive frames, measured along the fluid's trajectories through the frames around it.
/// At the ends of a sequence there are fewer of those. It needs PivMethod::kAdaptive, evenly spaced frames in host
/// memory, and one thread at a time. A field is the engine's, and stays valid until the next call.
class EDDYLINE_API SpanEngine {
 public:
  explicit SpanEngine(Size frame, const PivSettings& settings = {}, const SpanSettings& span = {},
                      const Compute& compute = {});
  ~SpanEngine();
  SpanEngine(SpanEngine&& other) noexcept;
  SpanEngine& operator=(SpanEngine&& other) noexcept;
  SpanEngine(const SpanEngine&) = delete;
  SpanEngine& operator=(const SpanEngine&) = delete;

  void set_mask(const ImageView& mask);
  void clear_mask();

  /// See PivEngine::learn_background. Call it before a sequence.
  void learn_background(int pairs, const PairLoader& load);

  /// Copies the next frame. Returns the next field in order, or null while that still waits for later frames.
  const Field* push(const ImageView& frame);
  /// Ends the sequence: each call returns one of the fields that are left. After null, a new sequence may begin.
  const Field* flush();

  const Grid& grid() const;
  const BackendInfo& backend() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

/// One particle in one frame. Lengths are in pixels with y down, and times in the usual interval between frames.
struct TrackPoint {
  std::int64_t track = 0;  ///< From 0 on, and never used again by the engine.
  std::int64_t frame = 0;  ///< Among all that were pushed, from 0.
  float x = 0;
  float y = 0;
  float u = 0;  ///< From the frames before and after. At a track's end, from the one neighbour that it has.
  float v = 0;
  float sigma_u = 0;  ///< Standard uncertainties.
  float sigma_v = 0;
  float acceleration_x = 0;  ///< From up to two frames on each side. These three are NaN at a track's end.
  float acceleration_y = 0;
  float sigma_acceleration = 0;
  float peak = 0;      ///< Grey levels above the background; negative for a dark particle.
  float diameter = 0;  ///< At 1 / e^2 of the peak.
};

struct TrackSettings {
  static constexpr int kMostGap = 20;
  /// A track goes on over up to so many frames in which its particle is missing, and has no points there.
  int gap = 0;
};

/// Particle tracking. Each frame's particles are fitted, and linked to the last frame's along a field of PIV, whose
/// settings the engine takes. Objects that are no spots, such as bubbles, are found by their outlines. Particles
/// without a link are left out. Its memory does not grow with a sequence. It needs frames in host memory, and one
/// thread at a time.
class EDDYLINE_API TrackEngine {
 public:
  explicit TrackEngine(Size frame, const PivSettings& settings = {}, const Compute& compute = {});
  TrackEngine(Size frame, const PivSettings& settings, const TrackSettings& tracks, const Compute& compute);
  ~TrackEngine();
  TrackEngine(TrackEngine&& other) noexcept;
  TrackEngine& operator=(TrackEngine&& other) noexcept;
  TrackEngine(const TrackEngine&) = delete;
  TrackEngine& operator=(const TrackEngine&) = delete;

  /// For the frames from now on.
  void set_mask(const ImageView& mask);
  void clear_mask();

  /// Takes the next frame, which follows the last one by `interval`. Returns the points of the frame 2 + `gap` before
  /// it, which stay valid until the next call.
  const std::vector<TrackPoint>& push(const ImageView& frame, double interval = 1);
  /// Ends the sequence, and returns the points that are left, in the order of their frames. The next frame begins new
  /// tracks.
  const std::vector<TrackPoint>& flush();

  /// What the frames so far tell about the recording. It is empty for a good one.
  std::vector<Advice> advice() const;
  const BackendInfo& backend() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace eddyline
