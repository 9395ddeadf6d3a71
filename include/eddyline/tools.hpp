// Tools for the experimenter. Each minimises an energy by letting its argument move as a damped wave.
#pragma once

#include <array>
#include <cstdint>
#include <optional>
#include <vector>

#include "eddyline/compute.hpp"
#include "eddyline/image.hpp"
#include "eddyline/solver.hpp"
#include "eddyline/tiles.hpp"

namespace eddyline {

/// Values without padding, x fastest.
struct Raster {
  Size size;
  std::vector<float> values;

  ImageView view() const { return {values.data(), size}; }
};

/// A solver that runs out of iterations still returns its image, and says so.
struct Solution {
  Raster image;
  Convergence convergence;
};

struct WaveSettings {
  /// It ends when the solution changes by less than this share of its scale (rms), in the time that its slowest mode
  /// takes to decay.
  double tolerance = 1e-3;
  int max_iterations = 20000;
  WaveScheme scheme = WaveScheme::kSecondOrder;
  Damping damping = Damping::kOptimal;
};

enum class Regulariser : std::uint8_t {
  kBeltrami,
  kTotalVariation,
  kQuadratic,
  kTv = kTotalVariation,  ///< Its name on the command line and in Python.
};

/// The energy is |K u - image|^2 / 2 plus `weight` times sqrt(edge^2 + |grad u|^2), or times |grad u|^2 / 2.
struct RestoreSettings {
  Regulariser regulariser = Regulariser::kBeltrami;
  std::optional<double>
      weight{};  ///< In grey levels, but a number for kQuadratic. By default it follows from the noise.
  std::optional<double>
      edge{};                   ///< For kBeltrami, in grey levels per pixel: gentler slopes are smoothed quadratically.
  double curvature_weight = 0;  ///< For kQuadratic: of half the squared Hessian.
  double blur = 0;              ///< The sigma in pixels of a Gaussian K.
  std::optional<ImageView> kernel{};  ///< Or any K, with odd sides. It is scaled to a sum of 1.
  WaveSettings wave{};
  Tiling tiling{};  ///< For kQuadratic without K. It takes the wave's place, with its tolerance and iterations.
};

/// Removes noise and blur.
EDDYLINE_API Solution restore(const ImageView& image, const RestoreSettings& settings = {},
                              const Compute& compute = {});

/// Floats on one grid, in SI units, with y and v pointing down the rows. Nodes where u or v is NaN are left out.
struct Kinematics {
  ImageView u;
  ImageView v;
  double spacing = 1;
  std::optional<ImageView> du_dt{};  ///< Of a time-resolved field.
  std::optional<ImageView> dv_dt{};
  std::optional<ImageView> uu{};  ///< The Reynolds stresses of a mean field.
  std::optional<ImageView> vv{};
  std::optional<ImageView> uv{};
  std::optional<ImageView> known{};  ///< The pressure where it is known, and NaN elsewhere.
  /// The material acceleration in m/s^2, in place of du_dt and dv_dt and of the convective term.
  std::optional<ImageView> acceleration_x{};
  std::optional<ImageView> acceleration_y{};
};

struct PressureSettings {
  double density = 1;    ///< kg / m^3
  double viscosity = 0;  ///< Kinematic, in m^2 / s.
  WaveSettings wave{.tolerance = 1e-5, .max_iterations = 100000};
};

/// In pascals. A connected region with no known pressure has a mean of zero.
EDDYLINE_API Solution pressure(const Kinematics& flow, const PressureSettings& settings = {},
                               const Compute& compute = {});

/// The region that `segment` marks.
enum class Target : std::uint8_t { kUnseeded, kDark, kBright };

struct SegmentSettings {
  Target target = Target::kUnseeded;
  double smoothness = 1;             ///< The contour's tension, from 0.1 to 100.
  std::optional<ImageView> start{};  ///< Not zero inside the first contour. By default, a threshold gives that.
  WaveSettings wave{};
};

/// The image is 1 in the region and 0 elsewhere, as a mask for an engine.
EDDYLINE_API Solution segment(const ImageView& image, const SegmentSettings& settings = {},
                              const Compute& compute = {});

struct TomographySettings {
  /// Of each projection in degrees; by default evenly from 0 up to 180. At angle a, the detector's axis points along
  /// x cos a + y sin a, with y up. Its middle is the image's centre.
  std::vector<double> angles{};
  std::optional<double> weight{};  ///< Of total variation, in the image's units. By default it follows from the noise.
  WaveSettings wave{};
};

/// `projections` has a row of line integrals, in pixels, for each angle. The image is as wide and as high as a row is
/// long, and zero outside its inscribed circle.
EDDYLINE_API Solution tomography(const ImageView& projections, const TomographySettings& settings = {},
                                 const Compute& compute = {});

struct CameraView {
  ImageView image;
  std::array<double, 12> projection;  ///< K [R | t] by rows, as in OpenCV, with no lens distortion.
};

struct SurfaceSettings {
  int resolution = 128;  ///< Voxels along the box's longest side: 16 to 512.
  /// The least x, y and z, and then the greatest. By default, a cube around the point that the cameras look at.
  std::vector<double> box{};
  WaveSettings wave{.tolerance = 5e-3};
};

struct Surface {
  std::vector<std::array<float, 3>> vertices;
  std::vector<std::array<int, 3>> triangles;  ///< Anticlockwise from outside. The mesh is closed.
  Convergence convergence;
};

/// The shape of a body that is brighter or darker than its background, which fills most of each image's border.
EDDYLINE_API Surface surface(const std::vector<CameraView>& views, const SurfaceSettings& settings = {},
                             const Compute& compute = {});

}  // namespace eddyline
