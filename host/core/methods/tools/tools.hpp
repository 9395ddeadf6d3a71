// The tools of eddyline/tools.hpp on a given executor, and what they share.
#pragma once

#include "core/numerics/solvers/wave.hpp"
#include "eddyline/tools.hpp"

namespace eddyline::tools {

Solution restore(Executor& executor, const ImageView& image, const RestoreSettings& settings);
Solution pressure(Executor& executor, const Kinematics& flow, const PressureSettings& settings);
Solution segment(Executor& executor, const ImageView& image, const SegmentSettings& settings);
Solution tomography(Executor& executor, const ImageView& projections, const TomographySettings& settings);
Surface surface(Executor& executor, const std::vector<CameraView>& views, const SurfaceSettings& settings);

enum class Gaps : std::uint8_t { kRefused, kAllowed };

/// A checked copy. `name` says which image it is in a message; gaps are NaN.
Raster raster_of(const ImageView& image, const std::string& name, Gaps gaps = Gaps::kRefused);
void require_size(const Raster& image, const std::string& name, Size size);

/// Scales it to zero mean and unit variance, and returns those. A flat image becomes zero, with a deviation of 1.
std::pair<double, double> standardise(Raster& image);
/// The standard deviation of white noise, from the median of the fourth differences along the rows.
double noise_of(const Raster& image);

inline float at(const Raster& image, int x, int y) { return image.values[std::size_t{1} * y * image.size.width + x]; }
Plane plane_of(Executor& executor, const Raster& image);
inline Raster raster_from(Executor& executor, const In& view) { return {size_of(view), download(executor, view)}; }

StopRule checked_rule(const WaveSettings& settings);
/// Wave::settle, with the settings checked.
Convergence settle(Executor& executor, const Out& state, const Wave::Gradient& gradient, const Spectrum& spectrum,
                   const WaveSettings& settings);

}  // namespace eddyline::tools
