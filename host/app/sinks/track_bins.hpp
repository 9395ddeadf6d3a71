// The mean velocity and the Reynolds stresses of tracks' steps, in square bins. All is in pixels, with y down.
//
// A step's own square would count the noise of its two positions as turbulence. So a stress is the covariance of each
// step with the velocity that the neighbouring particles' steps give at its place, whose errors are independent of its
// own. Where the seeding is too sparse for that, it is the step's variance less that of its stated uncertainty. Either
// is taken about a polynomial that is fitted to the mean within the bin.
#pragma once

#include <opencv2/core.hpp>
#include <vector>

#include "core/base/table.hpp"
#include "eddyline/sequence.hpp"

namespace eddyline::app {

struct TrackStep {
  /// Between a track's points in two frames that are `interval` apart.
  TrackStep(const TrackPoint& from, const TrackPoint& to, double interval);

  cv::Vec2d middle;
  cv::Vec2d velocity;
  cv::Vec2d variance;  // of the velocity
  double diameter;
  double change = NAN;  // of the velocity, the larger to the track's last or next step; NaN if it has neither
};

class TrackBins {
 public:
  explicit TrackBins(const Grid& bins);

  /// All steps from one frame to the next. Returns how many are left out as false links.
  std::size_t add(const std::vector<TrackStep>& steps);

  /// NaN, with Flag::kNoSignal, where a bin has no step.
  Field mean() const;
  /// The columns of a run's statistics. A stress is NaN where a bin has fewer than two steps.
  Table statistics(const Units& units) const;

 private:
  void count(const TrackStep& step, cv::Vec2d partner, cv::Vec2d noise);
  /// The sums of products of the polynomial's terms, the step's velocity and its partner's, in that order.
  cv::Mat1d products(std::size_t bin) const;

  Grid grid_;
  int terms_;           // of the polynomial
  std::size_t stride_;  // of a bin's sums: the upper triangle of its products, and then the noise of u and v
  std::vector<double> sums_;
};

}  // namespace eddyline::app
