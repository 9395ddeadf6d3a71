// The tools of eddyline/tools.hpp, on the back end that the caller asked for.
#include "core/methods/tools/tools.hpp"

#include "core/api/backends.hpp"

namespace eddyline {

Solution restore(const ImageView& image, const RestoreSettings& settings, const Compute& compute) {
  return tools::restore(*choose_backend(compute).executor, image, settings);
}
Solution pressure(const Kinematics& flow, const PressureSettings& settings, const Compute& compute) {
  return tools::pressure(*choose_backend(compute).executor, flow, settings);
}
Solution segment(const ImageView& image, const SegmentSettings& settings, const Compute& compute) {
  return tools::segment(*choose_backend(compute).executor, image, settings);
}
Solution tomography(const ImageView& projections, const TomographySettings& settings, const Compute& compute) {
  return tools::tomography(*choose_backend(compute).executor, projections, settings);
}
Surface surface(const std::vector<CameraView>& views, const SurfaceSettings& settings, const Compute& compute) {
  return tools::surface(*choose_backend(compute).executor, views, settings);
}

}  // namespace eddyline
