// Dense optical flow: a vector at every pixel, for scenes with or without particles.
#pragma once

#include <cstdint>
#include <memory>
#include <optional>

#include "eddyline/compute.hpp"
#include "eddyline/field.hpp"
#include "eddyline/image.hpp"
#include "eddyline/solver.hpp"
#include "eddyline/tiles.hpp"

namespace eddyline {

enum class FlowMethod : std::uint8_t {
  kRobust,       ///< Robust data terms, edge-aware total variation and a weighted median. For any scene.
  kOsb,          ///< Quadratic data terms and total variation, by split Bregman.
  kBrox,         ///< Absolute data terms and total variation, by split Bregman.
  kAccelerated,  ///< Horn and Schunck's energy, not linearised, as a damped wave.
  kHornSchunck,  ///< By conjugate gradients.
  kDivCurl,      ///< Smooths divergence and vorticity, not the vectors: for fluids.
  kTensor,       ///< Absolute data term, total variation in space and smoothness in time, over a sequence.
  kSource,       ///< Density, flux and source over a sequence. It has no pyramid, and its velocity is not the motion.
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
  /// A solve ends when a step would move the field by less than this, in pixels (rms). For kSource, when the residual
  /// has fallen to this share.
  double tolerance = 0;
  int max_iterations = 0;    ///< Of each solve.
  bool cross_check = false;  ///< Also solve from b to a, and flag occluded pixels as Flag::kReplaced.
  Anchor anchor = Anchor::kFirst;
  std::optional<Region> roi;                     ///< Only these pixels are read.
  Sweep sweep = Sweep::kRedBlack;                ///< For kRobust, kOsb and kBrox.
  WaveScheme scheme = WaveScheme::kSecondOrder;  ///< For kAccelerated.
  Damping damping = Damping::kOptimal;           ///< For kAccelerated.
  int block = 16;                                ///< Frames that kTensor and kSource solve at once: 2 to 128.
  double time_weight = 1;                        ///< For kTensor: of the squared change from one field to the next.
  double flux_weight = 1e-4;                     ///< For kSource: the cheaper of flux and source explains a change.
  double source_weight = 1;
  Tiling tiling;  ///< For kHornSchunck and kDivCurl.
};

/// The fields of some pairs of a sequence, from `first` on.
struct FlowBlock {
  int first = 0;
  std::vector<Field> fields;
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

  /// The field has u, v, flag, and correlation or the arrays of kSource. It is the engine's, and stays valid until the
  /// next call.
  const Field& process(const ImageView& a, const ImageView& b);
  /// Solves the block that holds `pair`, in a sequence of `pairs`. The next block holds `first + fields.size()`. Only
  /// kTensor and kSource have more than one pair in a block. For kSource, each pair starts where the last one ended.
  FlowBlock process_block(int pairs, const PairLoader& load, int pair);
  /// Solves every block in turn, and gives `take` each pair's number and field, in order.
  void process_sequence(int pairs, const PairLoader& load, const std::function<void(int, const Field&)>& take);
  /// Of the last pair or block. A solver that runs out of iterations still returns its field, and says so here.
  const Convergence& convergence() const;

  const Grid& grid() const;
  const BackendInfo& backend() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace eddyline
