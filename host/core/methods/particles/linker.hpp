// Links the particles of consecutive frames into tracks, and differentiates those. This is bookkeeping on the host.
#pragma once

#include <deque>
#include <vector>

#include "core/methods/particles/selection.hpp"
#include "core/methods/particles/sorter.hpp"
#include "eddyline/sequence.hpp"
#include "kernels/particles/catalogue.hpp"

namespace eddyline {

class Linker {
 public:
  /// No link misses its prediction by more than `reach` px.
  Linker(const Sorter& sorter, Size frame, float reach)
      : sorter_(sorter), area_(static_cast<float>(frame.width) * static_cast<float>(frame.height)), reach_(reach) {}

  /// `guide` is the field from the last frame to this one, or null for the first. The rest is as in TrackEngine.
  const std::vector<TrackPoint>& add(const std::vector<kernels::Detection>& particles, const Field* guide,
                                     double interval);
  const std::vector<TrackPoint>& flush();

 private:
  struct Node {
    kernels::Detection particle;
    std::int64_t track = -1;
    int before = -1;  // indices in the neighbouring frames
    int after = -1;
  };
  struct Frame {
    std::int64_t number;
    double time;
    std::vector<Node> nodes;
  };

  struct Forecast {
    std::array<kernels::Vec2, 2> places;
    float sigma;  // px: of the field there
  };

  std::vector<Forecast> forecasts(const Field& guide) const;
  void link_brighter(float least_light, const std::vector<Forecast>& forecasts, bool needs_evidence);
  void link(const Field& guide);
  void report(int frame);

  const Sorter& sorter_;
  float area_;
  float reach_;
  std::deque<Frame> frames_;  // the latest
  std::int64_t pushed_ = 0;
  std::int64_t tracks_ = 0;
  std::vector<TrackPoint> points_;
};

}  // namespace eddyline
