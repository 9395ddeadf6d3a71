// Fits a field to the cells' quadratic models under Gaussian windows.
#pragma once

#include <cmath>
#include <vector>

#include "core/compute/plane.hpp"

namespace eddyline {

/// A Gaussian window. Sigmas are in pixels, and the angle of `along` in radians from x towards y.
struct WindowShape {
  float along = 0;
  float across = along;
  float angle = 0;

  kernels::Sym2 covariance() const;
  float mean_sigma() const { return std::sqrt(along * across); }
};

/// A fixed set of windows over one grid of cells. Wide windows work on coarser grids, as in multigrid.
class WindowFit {
 public:
  WindowFit(Executor& executor, Size cells, const std::vector<WindowShape>& shapes);

  int count() const { return static_cast<int>(windows_.size()); }
  const WindowShape& shape(int window) const { return windows_[window].shape; }

  /// Sets the problem: `model` was measured with the frames warped by `field`.
  void pose(const In& model, const In& field);
  /// Smooths the field with the window and takes its Newton step from there, `rounds` times. The answer lasts
  /// until the next call.
  In solve(int window, int rounds);

 private:
  struct Level {
    Plane own_model;  // these two are empty on the finest level, which uses the caller's
    Plane own_field;
    In model;
    In field;
    Plane tensor;
    Plane smooth;
    Plane rhs;
    Plane summed_rhs;
    Plane fitted;
  };
  struct Window {
    WindowShape shape;
    int level = 0;
    kernels::Taps taps;   // of a round window
    Plane oriented_taps;  // of any other
    Plane coverage;
  };

  void add_level(Size size);
  Window make_window(const WindowShape& shape);
  void sum(const Window& window, const Out& out, const In& in);
  void coarsen_to(int level);

  Executor& executor_;
  std::vector<Level> levels_;
  std::vector<Window> windows_;
  int posed_ = 0;  // the coarsest level that holds the present problem
};

}  // namespace eddyline
