// Dense optical flow: a vector at every pixel, for scenes with or without particles.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "eddyline/compute.hpp"
#include "eddyline/field.hpp"
#include "eddyline/image.hpp"
#include "eddyline/solver.hpp"

namespace eddyline {

enum class FlowMethod : std::uint8_t {
  kRobust,       ///< Robust data terms, edge-aware total variation and a weighted median. For any scene.
  kOsb,          ///< Quadratic data terms and total variation, by split Bregman.
  kBrox,         ///< Absolute data terms and total variation, by split Bregman.
  kAccelerated,  ///< Horn and Schunck's energy, not linearised, as a damped wave.
  kHornSchunck,  ///< By conjugate gradients.
  kDivCurl,      ///< Smooths divergence and vorticity, not the vectors: for fluids.
};

/// The linear solver inside split Bregman.
enum class Sweep : std::uint8_t { kRedBlack, kJacobi };

enum class MedianFilter : std::uint8_t { kNone, kPlain, kWeighted };

struct EDDYLINE_API FlowSettings {
  /// The method's own values for everything. To change the method, make new settings.
  explicit FlowSettings(FlowMethod chosen = FlowMethod::kRobust);

  FlowMethod method;
  double smoothness = 0;       ///< The regulariser's weight, for frames scaled to unit variance.
  double gradient_weight = 0;  ///< Of gradient constancy beside grey-value constancy. Not for kAccelerated.
  double presmoothing = 0;     ///< A Gaussian's sigma in pixels: 0 to 5.
  double pyramid_factor = 0;   ///< The size of a level over that of the next finer one: 0.1 to 0.99.
  int warps = 0;               ///< Solves on each level.
  MedianFilter median = MedianFilter::kNone;  ///< Of the flow, after each solve.
  double tolerance = 0;      ///< A solve ends when a step would move the field by less than this, in pixels (rms).
  int max_iterations = 0;    ///< Of each solve.
  bool cross_check = false;  ///< Also solve from b to a, and flag occluded pixels as Flag::kReplaced.
  Anchor anchor = Anchor::kFirst;
  std::optional<Region> roi;                     ///< Only these pixels are read.
  Sweep sweep = Sweep::kRedBlack;                ///< For kRobust, kOsb and kBrox.
  WaveScheme scheme = WaveScheme::kSecondOrder;  ///< For kAccelerated.
  Damping damping = Damping::kOptimal;           ///< For kAccelerated.
};

/// Made once for a frame size and settings. Use an engine from one thread at a time.
class EDDYLINE_API FlowEngine {
 public:
  explicit FlowEngine(Size frame, const FlowSettings& settings = FlowSettings(), const Compute& compute = {});
  ~FlowEngine();
  FlowEngine(FlowEngine&& other) noexcept;
  FlowEngine& operator=(FlowEngine&& other) noexcept;
  FlowEngine(const FlowEngine&) = delete;
  FlowEngine& operator=(const FlowEngine&) = delete;

  /// Excludes the pixels where `mask`, of the frame's size, is not zero. The mask is copied.
  void set_mask(const ImageView& mask);
  void clear_mask();

  /// The field has u, v, flag and correlation. It is the engine's, and stays valid until the next call.
  const Field& process(const ImageView& a, const ImageView& b);
  /// Of the last pair. A solver that runs out of iterations still returns its field, and says so here.
  const Convergence& convergence() const;

  const Grid& grid() const;
  const BackendInfo& backend() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace eddyline
