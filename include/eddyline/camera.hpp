// Calibrated cameras, and their frames rectified onto the light sheet. Space is in metres: x runs right and y up on the
// calibration target, and z towards the cameras. Pixels are (column, row), with their centres at whole numbers.
#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <variant>
#include <vector>

#include "eddyline/compute.hpp"
#include "eddyline/image.hpp"

namespace eddyline {

/// The plane z + slope_x x + slope_y y, in which the flow is measured.
struct Sheet {
  double z = 0;
  double slope_x = 0;
  double slope_y = 0;

  double at(double x, double y) const { return z + slope_x * x + slope_y * y; }
  bool operator==(const Sheet&) const = default;
};

/// OpenCV's camera model. Matrices go by rows.
struct Pinhole {
  std::array<double, 9> camera_matrix{};
  /// k1, k2, p1, p2, k3 to k6, s1 to s4, and the two angles of a Scheimpflug tilt.
  std::array<double, 14> dist_coeffs{};
  std::array<double, 3> rvec{};
  std::array<double, 3> tvec{};
  /// The lens is that of cv::fisheye, after Kannala and Brandt, and dist_coeffs starts with its k1 to k4.
  bool fisheye = false;
};

/// Soloff's polynomials over one linear denominator, which carries the perspective. With (x, y, z) = (point - centre) /
/// scale, the terms are 1, x, y, z, xx, xy, yy, xz, yz, zz, xxx, xxy, xyy, yyy, xxz, xyz, yyz, xzz and yzz. A camera
/// that was calibrated in one plane alone has zeros for all terms with z.
struct Polynomial {
  static constexpr int kTerms = 19;

  struct Term {
    std::array<int, 3> powers{};  ///< Of x, y and z.
    double column = 0;
    double row = 0;
  };

  std::array<double, 3> centre{};
  std::array<double, 3> scale{1, 1, 1};
  std::array<double, kTerms> column{};
  std::array<double, kTerms> row{};
  std::array<double, 3> denominator{};  ///< 1 plus these times x, y and z.
  /// Terms beyond the cubic ones, as a curved window needs them. They soon run wild outside the marks, so a camera
  /// that has any sees only where x and y are from -1 to 1.
  std::vector<Term> higher_terms{};
};

struct Camera {
  Size frame;
  std::variant<Pinhole, Polynomial> model;
  Sheet sheet{};
  /// A pinhole that was fitted to marks in its sheet alone, and so holds at no other z.
  bool one_plane = false;
  /// Why its measurements may be poor; empty for a good camera. Show it to whoever uses the camera.
  std::string warning{};
};

/// From and to the text of a camera file, as `eddyline calibrate` writes it. The first throws InvalidArgument.
EDDYLINE_API Camera parse_camera(std::string_view json);
EDDYLINE_API std::string to_json(const Camera& camera);

/// The pixel that sees a point. It is NaN behind the camera, and past where the lens's distortion turns back.
EDDYLINE_API std::array<double, 2> project(const Camera& camera, const std::array<double, 3>& point);

/// The square pixels of a frame on the sheet. Pixel (column, row) lies at x = x0 + scale column, y = y0 - scale row.
struct Rectification {
  Size size;
  double scale = 1;
  double x0 = 0;
  double y0 = 0;
  Sheet sheet{};
};

/// Covers what all the cameras see of the first one's sheet, without what lies near the horizon. By default its pixels
/// are about as small as the cameras' own. With `roi`, only that region of the first camera's frame counts.
EDDYLINE_API Rectification rectification_of(std::span<const Camera> cameras, std::optional<double> scale = {},
                                            std::optional<Region> roi = {});

/// Resamples a camera's frames onto the sheet, for any engine of planar motion. Use it from one thread at a time. What
/// it returns stays valid until the same function is called again.
class EDDYLINE_API Dewarper {
 public:
  Dewarper(const Camera& camera, const Rectification& rectification, const Compute& compute = {});
  ~Dewarper();
  Dewarper(Dewarper&& other) noexcept;
  Dewarper& operator=(Dewarper&& other) noexcept;
  Dewarper(const Dewarper&) = delete;
  Dewarper& operator=(const Dewarper&) = delete;

  /// Floats in host memory: zero where the camera does not see, and NaN around a pixel that is not finite.
  ImageView process(const ImageView& frame);

  /// The mask for the engine: 255 where the camera does not see, and where a dewarped pixel would draw on the non-zero
  /// pixels of `drawn`, a mask of the camera's frame.
  ImageView mask(const std::optional<ImageView>& drawn = {});

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace eddyline
