// A measured displacement field. Pixel centres sit at integer coordinates, x runs right and y down, and
// displacements, in pixels, go from frame a to frame b.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace eddyline {

enum class Flag : std::uint8_t {
  kMeasured = 0,
  kReplaced = 1,  ///< Rejected, and replaced from its neighbours.
  kNoSignal = 2,  ///< Saturated, blank or unseeded, and filled in.
  kMasked = 3,    ///< Every value of the vector is NaN. No other vector has a NaN.
};

/// The instant at which a vector's position is taken.
enum class Anchor : std::uint8_t { kMiddle, kFirst };

/// Node (column, row) lies at (x0 + column * spacing, y0 + row * spacing) in the whole frame.
struct Grid {
  int columns = 0;
  int rows = 0;
  double x0 = 0;
  double y0 = 0;
  double spacing = 1;

  double x(int column) const { return x0 + column * spacing; }
  double y(int row) const { return y0 + row * spacing; }
  std::size_t size() const { return static_cast<std::size_t>(columns) * static_cast<std::size_t>(rows); }
  std::size_t index(int column, int row) const {
    return static_cast<std::size_t>(row) * static_cast<std::size_t>(columns) + static_cast<std::size_t>(column);
  }
};

/// One value per node, x fastest. An array that the method does not give is empty.
struct Field {
  Grid grid;
  std::vector<float> u;
  std::vector<float> v;
  std::vector<Flag> flag;
  std::vector<float> correlation;  ///< Of the two frames around the node, after warping: -1 to 1.

  std::vector<float> sigma_u;  ///< Standard uncertainties in pixels. Not from PivMethod::kFft or dense flow.
  std::vector<float> sigma_v;

  std::vector<float> peak_ratio;  ///< The highest correlation peak over the second. PivMethod::kFft only.

  /// With PivSettings::report_windows: the radii in pixels at which each vector's Gaussian window falls to 1/e, and
  /// the angle of the longer axis in radians from x towards y.
  std::vector<float> window_major;
  std::vector<float> window_minor;
  std::vector<float> window_angle;

  /// Of FlowMethod::kSource, half-way between the frames, in grey levels, pixels and frames. The density's change and
  /// the flux's divergence add up to the source.
  std::vector<float> density;
  std::vector<float> density_change;
  std::vector<float> flux_u;
  std::vector<float> flux_v;
  std::vector<float> flux_divergence;
  std::vector<float> source;

  /// What a preset found standing still, and removed: the share of the pixels that are hot or dead, and the share of
  /// the field in which particles move over a static background. It looks for them only where they spoil vectors.
  float hot_pixel_share = 0;
  float static_share = 0;

  /// With SpanSettings::acceleration: the material acceleration, in px per frame squared. NaN if there is only one
  /// pair.
  std::vector<float> acceleration_x;
  std::vector<float> acceleration_y;

  /// Of a StereoEngine, in rectified pixels: the displacement along z and its standard uncertainty, and the length of
  /// what the three components leave unexplained of the cameras' four.
  std::vector<float> w;
  std::vector<float> sigma_w;
  std::vector<float> residual;
  /// The same, by the name that it has in C, where `residual` is a solver's.
  const std::vector<float>& residual_px() const { return residual; }

  /// The share of the frame in which a preset's budget ended the search for a match. Vectors without one are flagged.
  float unfinished_share = 0;
  /// Whether the background of `static_share` was learnt from a recording, and not estimated from this pair alone.
  bool background_learnt = false;
};

}  // namespace eddyline
