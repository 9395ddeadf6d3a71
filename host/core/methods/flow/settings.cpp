// Each method's own settings, and the ranges that the solvers can take.
#include <array>

#include "core/methods/flow/flow_pipeline.hpp"
#include "core/numerics/tiles/grid.hpp"

namespace eddyline {
namespace {

struct Defaults {
  double smoothness;
  double gradient_weight;
  double presmoothing;
  double pyramid_factor;
  int warps;
  MedianFilter median;
  double tolerance;
  int max_iterations;
};

// In the order of FlowMethod.
constexpr std::array<Defaults, 8> kDefaults{{
    {0.0015, 3, 0.7, 0.75, 2, MedianFilter::kWeighted, 0.006, 200},
    {0.012, 10, 0.7, 0.8, 3, MedianFilter::kPlain, 0.003, 500},
    {0.15, 2, 0.7, 0.8, 3, MedianFilter::kPlain, 0.003, 500},
    {0.03, 0, 0.5, 0.5, 1, MedianFilter::kNone, 5e-5, 3000},
    {0.03, 0, 0.5, 0.5, 3, MedianFilter::kPlain, 1e-4, 2000},
    {5, 0, 0.5, 0.5, 3, MedianFilter::kNone, 1e-4, 2000},
    {0.3, 0, 0.7, 0.5, 3, MedianFilter::kPlain, 0.01, 500},
    {1, 0, 0, 0.5, 1, MedianFilter::kNone, 1e-8, 200},
}};

}  // namespace

FlowSettings::FlowSettings(FlowMethod chosen) : method(chosen) {
  require(chosen <= FlowMethod::kSource, "unknown method");
  const Defaults& own = kDefaults[static_cast<std::size_t>(chosen)];
  smoothness = own.smoothness;
  gradient_weight = own.gradient_weight;
  presmoothing = own.presmoothing;
  pyramid_factor = own.pyramid_factor;
  warps = own.warps;
  median = own.median;
  tolerance = own.tolerance;
  max_iterations = own.max_iterations;
}

Region check_settings(Size frame, const FlowSettings& settings) {
  const Region region = check_region(frame, settings.roi);
  require(settings.method <= FlowMethod::kSource && settings.median <= MedianFilter::kWeighted &&
              settings.anchor <= Anchor::kFirst && settings.sweep <= Sweep::kJacobi &&
              settings.scheme <= WaveScheme::kSemiImplicit && settings.damping <= Damping::kNesterov,
          "unknown method, median, anchor, sweep, scheme or damping");
  require(within(settings.smoothness, 1e-6, 1e6), "the smoothness must be from 1e-6 to 1e6");
  require(within(settings.gradient_weight, 0, 1000), "the gradient weight must be from 0 to 1000");
  require(settings.method != FlowMethod::kAccelerated || settings.gradient_weight == 0,
          "the accelerated method has no gradient constancy to weigh");
  require(within(settings.presmoothing, 0, 5), "the presmoothing must be from 0 to 5 pixels");
  require(within(settings.pyramid_factor, 0.1, 0.99), "the pyramid factor must be from 0.1 to 0.99");
  require(within(settings.warps, 1, 100), "the number of warps must be from 1 to 100");
  checked_rule(settings.tolerance, settings.max_iterations);
  require(within(settings.block, 2, 128), "a block must have from 2 to 128 frames");
  require(within(settings.time_weight, 0, 1e6), "the time weight must be from 0 to 1e6");
  require(within(settings.flux_weight, 1e-6, 1e3) && within(settings.source_weight, 1e-6, 1e3),
          "the weights of flux and source must be from 1e-6 to 1000");
  require(settings.method < FlowMethod::kTensor ||
              (settings.gradient_weight == 0 && !settings.cross_check && settings.median != MedianFilter::kWeighted),
          "tensor and source have no gradient constancy, cross-check or weighted median");
  require(
      !settings.tiling.tiles || settings.method == FlowMethod::kHornSchunck || settings.method == FlowMethod::kDivCurl,
      "tiles are for horn-schunck and div-curl");
  check_tiling(settings.tiling, {region.width, region.height});
  return region;
}

}  // namespace eddyline
