// Stereoscopic PIV: two calibrated cameras give all three components in the light sheet.
#pragma once

#include "eddyline/camera.hpp"
#include "eddyline/piv.hpp"

namespace eddyline {

/// Made once for two cameras with the same sheet; both cameras' frames then stay on its device from the upload to the
/// reconstruction. Fields lie in the pixels of `rectification()`, with v down as always, and w along z.
///
/// `settings.roi` is a region of the left camera's frame. The anchor must be the middle, and there is no penalty on
/// divergence and no report of windows. `scale` is as for `rectification_of`. Otherwise it behaves as PivEngine does.
class EDDYLINE_API StereoEngine {
 public:
  StereoEngine(const Camera& left, const Camera& right, const PivSettings& settings = {},
               std::optional<double> scale = {}, const Compute& compute = {});
  ~StereoEngine();
  StereoEngine(StereoEngine&& other) noexcept;
  StereoEngine& operator=(StereoEngine&& other) noexcept;
  StereoEngine(const StereoEngine&) = delete;
  StereoEngine& operator=(const StereoEngine&) = delete;

  /// Each is drawn in its camera's frame. What either camera's mask covers has no vectors.
  void set_masks(const std::optional<ImageView>& left, const std::optional<ImageView>& right);

  /// Each camera has its own. See PivEngine::learn_background.
  void learn_background(int pairs, const PairLoader& left, const PairLoader& right);

  const Field& process(const ImageView& left_a, const ImageView& left_b, const ImageView& right_a,
                       const ImageView& right_b);
  const Field& process_ensemble(int pairs, const PairLoader& left, const PairLoader& right);

  /// Reconstructs from the fields that another engine, such as a SpanEngine, has measured with the same settings in
  /// each camera's frames, dewarped onto `rectification()`. A vector that either of them masks is masked.
  const Field& combine(const Field& left, const Field& right);

  const Rectification& rectification() const;
  const Grid& grid() const;
  const BackendInfo& backend() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

struct SheetFit {
  Sheet sheet;
  double thickness = 0;  ///< In metres, between where the light falls to 1 / e^2.
  /// The rms distance in rectified pixels between the two cameras' images of the sheet's particles: on the sheet that
  /// the left camera came with, and on this one.
  double disparity_before = 0;
  double disparity_after = 0;
  double agreement = 0;  ///< The share of the windows in which both cameras see the same particles on this plane.
};

/// Self-calibration (Wieneke, 2005). `load(k)` gives the left and the right camera's frames of instant k, and is called
/// several times for each. Pixels that are not finite are left out. Throws InvalidImage if the frames show no sheet.
EDDYLINE_API SheetFit find_sheet(const Camera& left, const Camera& right, int instants, const PairLoader& load,
                                 const Compute& compute = {});

}  // namespace eddyline
