// Region growing: the vectors that match beyond doubt, the reliable cells, are extrapolated with their gradients into
// the regions that do not.
#pragma once

#include "kernels/piv/assess.hpp"

namespace eddyline::kernels {

/// The best that is known of each cell: a trusted field whose trusted vectors are the reliable cells, and their
/// correlation.
struct Grown {
  enum Channel { kField = 0, kReliable = kTrust, kCorrelation, kChannels };
};

/// Takes over a trial field where it matches beyond doubt, and better than what was known. As true matches come to
/// outnumber the first reliable cells, the typical correlation rises, and the chance matches among those are dropped.
struct AdoptMatches {
  static constexpr float kLeastOfTypical =
      0.7F;  // of the reliable cells' mean correlation: lower grows further, also into false matches
  static constexpr float kLeastGain = 0.01F;  // of the correlation, so that rounding does not decide
  Out grown;
  Out gained;  // 1 at each reliable cell that is new, or dropped
  In trial;
  In sums;  // see LocalMatch
  In coverage;
  In typical;        // the means of MeasuredCorrelation, or of the same two channels of the reliable cells
  float sigma = 0;   // px: of the sums
  float window = 0;  // px: that the trial was fitted with
  Chance chance;
  EDDYLINE_KERNEL("adopt matches", grown, gained, trial, sums, coverage, typical);

  EDDYLINE_HD void operator()(int x, int y) const {
    const LocalMatch match(sums, x, y, coverage(x, y));
    const auto typical_enough = [&](float correlation) {
      return indicator(correlation * typical(0, 0, 0) >= kLeastOfTypical * typical(0, 0, 1));
    };
    const float strong = indicator(chance.exceeded(match.correlation, match.length, sigma, window)) *
                         typical_enough(match.correlation) *
                         indicator(match.texture > chance.scatter * RegionTerms::kLeastTexture);
    const float kept = grown(x, y, Grown::kReliable) * typical_enough(grown(x, y, Grown::kCorrelation));
    const float known = kept * grown(x, y, Grown::kCorrelation);
    const float take = strong * indicator(match.correlation > known + kLeastGain);
    gained(x, y) = greater(take * (1 - kept), grown(x, y, Grown::kReliable) - kept);
    put(grown, x, y, take * vec2(trial, x, y) + (1 - take) * vec2(grown, x, y));
    grown(x, y, Grown::kReliable) = greater(kept, take);
    grown(x, y, Grown::kCorrelation) = take * match.correlation + (1 - take) * known;
  }
};

/// 1 and the correlation at each measured vector, and zeros at the others.
struct MeasuredCorrelation {
  Out out;
  In result;
  EDDYLINE_KERNEL("measured correlation", out, result);

  EDDYLINE_HD void operator()(int x, int y) const {
    const float measured = indicator(result(x, y, Result::kFlag) == Result::kMeasured);
    put(out, x, y, Vec2{measured, measured * result(x, y, Result::kCorrelation)});
  }
};

/// A field that is affine around each node: a trusted field, and its derivatives per node.
struct Affine {
  enum Channel { kField = 0, kAlongX = kTrust + 1, kAlongY = kAlongX + 2, kChannels = kAlongY + 2 };
  Vec2 value;
  Vec2 along_x;
  Vec2 along_y;

  EDDYLINE_HD static Affine at(const In& plane, int x, int y) {
    return {vec2(plane, x, y), vec2(plane, x, y, kAlongX), vec2(plane, x, y, kAlongY)};
  }
  /// Adds `weight` times another node's function, where this node lies at `offset` from that one.
  EDDYLINE_HD void add(float weight, const Affine& other, Vec2 offset) {
    value = value + weight * (other.value + offset.x * other.along_x + offset.y * other.along_y);
    along_x = along_x + weight * other.along_x;
    along_y = along_y + weight * other.along_y;
  }
  EDDYLINE_HD void store(const Out& plane, int x, int y, float scale, float spacing) const {
    put(plane, x, y, scale * value);
    put(plane, x, y, scale * spacing * along_x, kAlongX);
    put(plane, x, y, scale * spacing * along_y, kAlongY);
  }
};

/// The Affine field of the trusted vectors whose eight neighbours are trusted too. The others' windows saw past the
/// rim.
struct TrustedGradients {
  Out out;
  In grown;
  EDDYLINE_KERNEL("trusted gradients", out, grown);

  EDDYLINE_HD void operator()(int x, int y) const {
    float inner = 1;
    EDDYLINE_UNROLL
    for (int k = 0; k < 9; ++k) inner *= grown(x + k % 3 - 1, y + k / 3 - 1, Grown::kReliable);
    const Affine node{vec2(grown, x, y), vec2(grown, x + 1, y) - vec2(grown, x - 1, y),
                      vec2(grown, x, y + 1) - vec2(grown, x, y - 1)};
    node.store(out, x, y, inner, 0.5F);
    out(x, y, kTrust) = inner;
  }
};

/// The mean of the trusted Affine functions in each block of 2 x 2 nodes. Its trust is their share of the block.
struct PoolAffine {
  Out out;
  In in;
  EDDYLINE_KERNEL("pool affine", out, in);

  EDDYLINE_HD void operator()(int x, int y) const {
    Affine sum;
    float weight = 0;
    EDDYLINE_UNROLL
    for (int k = 0; k < 4; ++k) {
      const int i = 2 * x + k % 2;
      const int j = 2 * y + k / 2;
      sum.add(in(i, j, kTrust), Affine::at(in, i, j), {k % 2 == 0 ? 0.5F : -0.5F, k < 2 ? 0.5F : -0.5F});
      weight += in(i, j, kTrust);
    }
    sum.store(out, x, y, 1 / greater(weight, 1e-12F), 2);
    out(x, y, kTrust) = weight / 4;
  }
};

/// Makes up what a node lacks in trust from the four nearest functions of the filled, coarser level (the "pull" and
/// "push" of Gortler et al., 1996). Those with more trust count more, so a rim is continued rather than averaged away.
struct FillAffine {
  static constexpr float kFilledTrust = 0.02F;  // of a node that was itself filled in
  static constexpr float kTrustGain =
      4.0F;  // a block with one in this many of its nodes trusted needs nothing from the coarser level
  Out field;
  In coarse;
  EDDYLINE_KERNEL("fill affine", field, coarse);

  EDDYLINE_HD void operator()(int x, int y) const {
    const float own = lesser(kTrustGain * field(x, y, kTrust), 1.0F);
    if (own == 1) return;
    Affine sum;
    float total = 0;
    for (int k = 0; k < 4; ++k) {
      const int i = clamp((x + 1) / 2 - k % 2, 0, coarse.width - 1);
      const int j = clamp((y + 1) / 2 - k / 2, 0, coarse.height - 1);
      const Vec2 offset{0.5F * static_cast<float>(x - 2 * i) - 0.25F, 0.5F * static_cast<float>(y - 2 * j) - 0.25F};
      const float weight =
          (1 - std::fabs(offset.x)) * (1 - std::fabs(offset.y)) * (coarse(i, j, kTrust) + kFilledTrust);
      sum.add(weight, Affine::at(coarse, i, j), offset);
      total += weight;
    }
    Affine filled{(1 - own) / total * sum.value, (1 - own) / (2 * total) * sum.along_x,
                  (1 - own) / (2 * total) * sum.along_y};
    filled.add(own, Affine::at(field, x, y), {});
    filled.store(field, x, y, 1, 1);
  }
};

/// A trusted field of the vectors whose cells have any usable pixel.
struct MarkWithPixels {
  Out out;
  In field;
  In weight;  // of each cell's model
  EDDYLINE_KERNEL("mark with pixels", out, field, weight);

  EDDYLINE_HD void operator()(int x, int y) const {
    put(out, x, y, vec2(field, x, y));
    out(x, y, kTrust) = indicator(weight(x, y) > 0);
  }
};

/// The field that growth leaves: the reliable cells, their extrapolation among them, and elsewhere what `field` has. A
/// reliable cell far from others is as likely a chance match.
struct ContinueReliable {
  static constexpr float kAmongReliable = 0.2F;  // share: near fewer reliable cells, their gradients are mostly noise
  Out field;
  In grown;
  In extrapolated;
  In reliable;  // blurred
  EDDYLINE_KERNEL("continue reliable", field, grown, extrapolated, reliable);

  EDDYLINE_HD void operator()(int x, int y, int c) const {
    const float is_reliable = grown(x, y, Grown::kReliable);
    const float among = indicator(reliable(x, y) > kAmongReliable);
    field(x, y, c) = among * (is_reliable * grown(x, y, c) + (1 - is_reliable) * extrapolated(x, y, c)) +
                     (1 - among) * field(x, y, c);
  }
};

/// 1 where `in` exceeds `limit`, and 0 elsewhere. `out` may be `in`.
struct Threshold {
  Out out;
  In in;
  float limit = 0;
  EDDYLINE_KERNEL("threshold", out, in);

  EDDYLINE_HD void operator()(int x, int y) const { out(x, y) = indicator(in(x, y) > limit); }
};

/// Replaces the vectors of `field` by those of `other` in the measure of `weight`, or where `invert` of 1 - `weight`.
struct Mix {
  Out field;
  In other;
  In weight;
  bool invert = false;
  EDDYLINE_KERNEL("mix", field, other, weight);

  EDDYLINE_HD void operator()(int x, int y, int c) const {
    const float part = invert ? 1 - weight(x, y) : weight(x, y);
    field(x, y, c) = part * other(x, y, c) + (1 - part) * field(x, y, c);
  }
};

/// The condition of a loop that goes on while `gain` exceeds `negligible`, for at most `most` rounds.
struct CountRound {
  enum Channel { kGoOn, kRounds, kChannels };
  Out loop;
  In gain;
  float negligible = 0;
  float most = 0;
  EDDYLINE_KERNEL("count round", loop, gain);

  EDDYLINE_HD void operator()(int /*x*/, int /*y*/) const {
    loop(0, 0, kRounds) += 1;
    loop(0, 0, kGoOn) = indicator(gain(0, 0) > negligible && loop(0, 0, kRounds) <= most);
  }
};

}  // namespace eddyline::kernels
