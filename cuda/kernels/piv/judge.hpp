// The verdict on a field at half resolution: which of its vectors are trusted, which are lost, and which may only be a
// static layer's zeros. The first estimate and every hypothesis get the same one.
#pragma once

#include "kernels/piv/assess.hpp"
#include "kernels/piv/static_layer.hpp"

namespace eddyline::kernels {

/// A field at half resolution, in its pixels, and what is known about it. It starts as a trusted field.
struct Estimate {
  enum Channel {
    kSupported = kTrust + 1,  // 1 at a trusted vector, and at one of a weak signal that is significant over a region
    kPlausible,               // 0 at a vector without trust among good matches
    kRestrictions,            // see Restriction
    // The rest is measured under the near window.
    kSignal = kRestrictions + int{Restriction::kChannels},  // 1 where there is texture
    kCorrelation,
    kLength,  // the texture's correlation length
    kSpeed,   // of the mean vector
    kMisfit,  // the mean squared difference of the warped frames
    kChannels
  };
};

/// What decides on trust. Lengths are in pixels of half resolution.
struct TrustRules {
  static constexpr float kNearSigma = 4;  // smaller lets a field grow further in a round, and trusts more false vectors
  static constexpr float kFarSigma = 16;  // larger finds weaker signals, and reaches further past their edge
  static constexpr float kCaution = 1.5F;     // times the overfit of chance, for a vector that others will grow from
  static constexpr float kLeastPart = 0.75F;  // of the far window's correlation: lower trusts more half-fitted vectors
  static constexpr float kSlowSpeed = 0.6F;   // a static layer holds a match below this
  static constexpr float kRestSpeed = 0.2F;   // higher flags more of a fixed pattern, and more slow fluid in weak light
  static constexpr float kStrong = 0.7F;      // a correlation beside which a poor match is implausible
  static constexpr float kClearRest = 0.8F;   // a correlation that leaves too little for anything else to move in
  static constexpr float kWeak = 0.6F;        // a correlation below which small windows lock onto chance matches
  static constexpr float kWeakWindow = 12;  // scales the window for a weaker one: higher is steadier, and resolves less
};

/// Sums a model under the near window.
struct MeasureMatch {
  enum Term { kMeasured = LocalMatch::kChannels, kU, kV, kTerms };
  using Tile = WindowSums<kTerms>;
  Out out;  // an Estimate
  In model;
  Taps taps;
  float least_texture = 0;  // see RegionTerms::kLeastTexture
  EDDYLINE_KERNEL("measure match", out, model);

  EDDYLINE_HD float term(int x, int y, int k) const {
    if (k < kMeasured) return LocalMatch::term(model, x, y, k);
    const float measured = indicator(model(x, y, Moment::kWeight) > 0);
    return k == kMeasured ? measured : measured * out(x, y, k - kU);
  }

  EDDYLINE_HD void finish(int x, int y, const Sums<kTerms>& sums) const {
    const float per_cell = 1 / (sums[kMeasured] + 1e-9F);
    const Sym2 tensor{sums[0], sums[1], sums[2]};
    const float signal = sums[LocalMatch::kSignal];
    out(x, y, Estimate::kSignal) = term(x, y, kMeasured) * indicator(tensor.trace() * per_cell > least_texture);
    out(x, y, Estimate::kCorrelation) = correlation_of(signal, sums[LocalMatch::kMismatch]);
    out(x, y, Estimate::kLength) =
        LocalMatch::correlation_length(tensor, sums[LocalMatch::kWeight] * signal * per_cell);
    out(x, y, Estimate::kSpeed) = per_cell * std::sqrt(square(sums[kU]) + square(sums[kV]));
    out(x, y, Estimate::kMisfit) = per_cell * sums[LocalMatch::kMismatch];
  }
};

/// Trusts a vector whose match is significant under the near or the far window, and not much worse than those around.
/// A plateau at rest whose frames have too little in common is vetoed: it may be a fixed pattern's, under particles
/// that were not matched.
struct JudgeMatch {
  enum Term { kSlow = RegionTerms::kChannels, kSlowCorrelation, kSlowU, kSlowV, kTerms };
  using Tile = WindowSums<kTerms>;
  Out out;   // an Estimate
  In layer;  // see Layer
  Taps taps;
  float window = 0;  // the sigma that the field was fitted with
  Chance chance;
  float largest_window = 0;  // px: of the method at full resolution
  EDDYLINE_KERNEL("judge match", out, layer);

  EDDYLINE_HD float term(int x, int y, int k) const {
    const float correlation = out(x, y, Estimate::kCorrelation);
    const float density = 1 / (out(x, y, Estimate::kLength) + 1e-3F);  // so a bright edge counts for little
    const float slow = density * indicator(out(x, y, Estimate::kSpeed) < TrustRules::kSlowSpeed);
    float value = k == RegionTerms::kLength ? density : k < kSlow ? 1 : slow;
    if (k == RegionTerms::kCorrelation || k == kSlowCorrelation) value *= correlation;
    if (k == RegionTerms::kSquare) value = square(greater(correlation, 0.0F));
    if (k >= kSlowU) value *= out(x, y, k - kSlowU);
    return out(x, y, Estimate::kSignal) * value;
  }

  EDDYLINE_HD void finish(int x, int y, const Sums<kTerms>& sums) const {
    using Rules = TrustRules;
    const RegionMatch far({sums[0], sums[1], sums[2], sums[3]}, Rules::kFarSigma);
    const float near = out(x, y, Estimate::kCorrelation);
    const float length = out(x, y, Estimate::kLength);
    const float agrees = out(x, y, Estimate::kSignal) * far.agrees(near, Rules::kNearSigma, Rules::kLeastPart, chance);
    const float certain = indicator(chance.exceeded(near, length, Rules::kNearSigma, window / Rules::kCaution));
    const float trust = agrees * greater(certain, indicator(far.correlation > Rules::kWeak));
    out(x, y, kTrust) = trust;
    out(x, y, Estimate::kPlausible) =
        greater(agrees * certain, out(x, y, Estimate::kSignal) * indicator(far.correlation < Rules::kStrong));
    out(x, y, Estimate::kSupported) =
        greater(trust, agrees * indicator(chance.exceeded(far.correlation, far.length, far.sigma, window)));

    const float doubtful_rest =
        indicator(2 * sums[kSlow] > sums[RegionTerms::kLength]) *
        indicator(out(x, y, Estimate::kSpeed) < 2 * Rules::kSlowSpeed) *
        indicator(square(sums[kSlowU]) + square(sums[kSlowV]) < square(Rules::kRestSpeed * sums[kSlow])) *
        indicator(sums[kSlowCorrelation] < Rules::kClearRest * sums[kSlow]);
    const Out restrictions = out.slice(Estimate::kRestrictions, Restriction::kChannels);
    const float needed = Rules::kWeakWindow * far.length * (Rules::kWeak / greater(far.correlation, 1e-3F) - 1);
    restrictions(x, y, Restriction::kSmallestWindow) = clamp(needed, 0.0F, largest_window);
    restrictions(x, y, Restriction::kVeto) = layer(x, y, Layer::kHidden);
    restrictions(x, y, Restriction::kDoubt) = doubtful_rest;
    restrictions(x, y, Restriction::kBias) = layer(x, y, Layer::kCrescents) * LayerRules::kCrescents *
                                             greater(far.length - out(x, y, Estimate::kSpeed), 0.0F);
  }
};

/// The verdict once the loop has ended. Where the signal is weak, small windows have mostly fitted noise, so the field
/// gives way to its local mean. That noise also hides a plateau at rest, so any slow match there is in doubt. No doubt
/// remains if most of the frame moves with such a signal.
///
/// A slow match may be a static layer's. It is vetoed in a tile whose layer is suspected and was not tried. It is also
/// vetoed where the layer stayed in the frames although it was subtracted from most of the troubled area, unless its
/// misfit is under half of what that area had.
struct Settle {
  enum Term { kU, kV, kCells, kMisfit, kTerms };
  using Tile = WindowSums<kTerms>;
  Out out;  // an Estimate
  In field;
  In weak_flow;      // 1 x 1
  In layer_untried;  // per tile
  In layer;
  In mean_layer;
  Taps taps;
  EDDYLINE_KERNEL("settle", out, field, weak_flow, layer_untried, layer, mean_layer);

  EDDYLINE_HD float term(int x, int y, int k) const {
    return k < kCells ? field(x, y, k) : k == kCells ? 1 : layer(x, y, Layer::kMisfit);
  }

  EDDYLINE_HD void finish(int x, int y, const Sums<kTerms>& sums) const {
    const Out restrictions = out.slice(Estimate::kRestrictions);
    const float weak = lesser(restrictions(x, y, Restriction::kSmallestWindow) / TrustRules::kFarSigma, 1.0F);
    put(out, x, y, (1 - weak) * vec2(field, x, y) + weak / sums[kCells] * Vec2{sums[kU], sums[kV]});
    const float may_rest =
        indicator(weak > 0.5F) * indicator(dot(vec2(out, x, y), vec2(out, x, y)) < square(2 * TrustRules::kSlowSpeed));
    float& doubt = restrictions(x, y, Restriction::kDoubt);
    doubt = (1 - weak_flow(0, 0)) * greater(doubt, may_rest);
    const float slow = indicator(out(x, y, Estimate::kSpeed) < 2 * TrustRules::kSlowSpeed);
    const float misfit = lesser(sums[kMisfit] / sums[kCells], 2 * layer(x, y, Layer::kMisfit));
    const float is_typical = indicator(2 * mean_layer(0, 0, Layer::kWeightedMisfit) > mean_layer(0, 0, Layer::kMisfit));
    const float unmatched =
        is_typical * indicator(layer(x, y, Layer::kWeight) < 0.5F) *
        indicator(2 * misfit * mean_layer(0, 0, Layer::kWeight) > mean_layer(0, 0, Layer::kWeightedMisfit));
    restrictions(x, y, Restriction::kVeto) =
        greater(restrictions(x, y, Restriction::kVeto),
                slow * greater(unmatched, indicator(in_marked_tile(layer_untried, x, y))));
  }
};

/// Vetoes the strong matches that have a rival. In a weak signal chance makes rivals, and significance decides alone.
struct VetoRivalled {
  Out out;  // an Estimate
  In rivalled;
  EDDYLINE_KERNEL("veto rivalled", out, rivalled);

  EDDYLINE_HD void operator()(int x, int y) const {
    float& veto = out.slice(Estimate::kRestrictions)(x, y, Restriction::kVeto);
    veto = greater(veto, indicator(out(x, y, Estimate::kCorrelation) > TrustRules::kStrong) * rivalled(x, y));
  }
};

}  // namespace eddyline::kernels
