// A field from the pairs of particles. It minimises sum w |shift - field|^2 + stiffness |fourth derivatives|^2 on a
// lattice, for each half of the pairs and for all. Each half's field predicts the other half, and that tells which
// stiffness is right in each region.
#pragma once

#include "kernels/particles/pairs.hpp"
#include "kernels/piv/blend.hpp"
#include "kernels/piv/prior.hpp"

namespace eddyline::kernels {

/// The fields of the two halves and of all pairs lie in six channels.
inline constexpr int kPairSets = 3;
inline constexpr int kAllPairs = 2;

/// A position in pixels, in the nodes of a lattice.
EDDYLINE_HD Vec2 in_nodes(Vec2 at, float per_spacing) {
  return {(at.x + 0.5F) * per_spacing - 0.5F, (at.y + 0.5F) * per_spacing - 0.5F};
}

/// Tests the fields on each pair, and poses the next fit. That fit is bilinear, so each pair's target is its shift less
/// the present difference between the cubic and the bilinear interpolant.
struct TestOnPairs {
  enum Channel { kLoss, kCount, kWeight, kChannels };  // sums over a block
  enum Target { kOwnHalf = 0, kAll = 2, kTargets = 4 };
  static constexpr float kMostMisfit = 1e5F;  // in variances: it keeps a block's product of them finite
  static constexpr float kOfGuide =
      0.45F;  // of a pair's misfit from correlation's field: the rest is that field's error

  Out sums;
  Out pairs;
  Out targets;  // kTargets channels for each slot
  In fields;
  float spacing = 0;
  EDDYLINE_KERNEL("test on pairs", sums, pairs, targets, fields);

  /// Both interpolants of each channel.
  struct Samples {
    std::array<float, 2 * kPairSets> cubic;
    std::array<float, 2 * kPairSets> linear;
  };

  EDDYLINE_HD Samples sample(Vec2 node) const {
    const CubicPosition across(node.x, fields.width);
    const CubicPosition down(node.y, fields.height);
    Samples values;
    if (across.first < 0 || down.first < 0 || across.first + 4 > fields.width || down.first + 4 > fields.height) {
      EDDYLINE_UNROLL
      for (int c = 0; c < 2 * kPairSets; ++c) {
        values.cubic[c] = interpolated(fields, across, down, c);
        values.linear[c] = bilinear(fields, node, c);
      }
      return values;
    }
    const float s = node.x - static_cast<float>(across.first + 1);
    const float t = node.y - static_cast<float>(down.first + 1);
    EDDYLINE_UNROLL
    for (int c = 0; c < 2 * kPairSets; ++c) {
      const float* corner = &fields(across.first, down.first, c);
      const auto at = [&](int i, int j) { return corner[j * fields.stride + i]; };
      std::array<float, 4> cubic;
      std::array<float, 4> linear;
      EDDYLINE_LANES
      for (int i = 0; i < 4; ++i) {
        cubic[i] = across.weights[i] * (down.weights[0] * at(i, 0) + down.weights[1] * at(i, 1) +
                                        down.weights[2] * at(i, 2) + down.weights[3] * at(i, 3));
        linear[i] = at(i, 1) + t * (at(i, 2) - at(i, 1));
      }
      values.cubic[c] = (cubic[0] + cubic[2]) + (cubic[1] + cubic[3]);
      values.linear[c] = linear[1] + s * (linear[2] - linear[1]);
    }
    return values;
  }

  EDDYLINE_HD void operator()(int x, int y) const {
    const int count = Particle::count(pairs, x, y);
    const float per_spacing = 1 / spacing;
    const auto second = static_cast<float>(ParticlePair::half(x, y));
    float product = 1;
    float total = 0;
    for (int k = 0; k < count; ++k) {
      const auto channel = [&](ParticlePair::Member member) { return ParticlePair::channel(k, member); };
      const auto [cubic, linear] = sample(in_nodes(vec2(pairs, x, y, channel(ParticlePair::kPosition)), per_spacing));
      float misfit = 0;
      EDDYLINE_UNROLL
      for (int c = 0; c < 2; ++c) {
        const float shift = pairs(x, y, channel(ParticlePair::kShift) + c);
        targets(x, y, kTargets * k + kOwnHalf + c) =
            shift + (1 - second) * (linear[c] - cubic[c]) + second * (linear[2 + c] - cubic[2 + c]);
        targets(x, y, kTargets * k + kAll + c) = shift + (linear[2 * kAllPairs + c] - cubic[2 * kAllPairs + c]);
        misfit += 0.5F * square(shift - (second * cubic[c] + (1 - second) * cubic[2 + c]));
      }
      const float variance = pairs(x, y, channel(ParticlePair::kVariance));
      const float guide_misfit = pairs(x, y, channel(ParticlePair::kGuideMisfit));
      pairs(x, y, channel(ParticlePair::kWeight)) =
          ParticlePair::weight(variance, lesser(misfit, kOfGuide * guide_misfit));
      product *= std::sqrt(1 + lesser(misfit / variance, kMostMisfit));
      total += ParticlePair::weight(variance, guide_misfit);
    }
    sums(x, y, kLoss) = 2 * std::log(product);  // minus the log-likelihood of Student's t, but for a factor
    sums(x, y, kCount) = static_cast<float>(count);
    sums(x, y, kWeight) = total;
  }
};

/// The normal equations of one set of pairs. The matrix is symmetric, so each node holds its diagonal and its links to
/// four of its neighbours.
struct PairSystem {
  enum Channel { kCentre, kRight, kBelow, kBelowRight, kBelowLeft, kRhs, kChannels = kRhs + 2 };

  /// Calls `use(coefficient, i, j)` for the nine nodes around one.
  template <class Use>
  EDDYLINE_HD static void each_link(const In& system, int x, int y, const Use& use) {
    use(system(x, y, kCentre), 0, 0);
    use(system(x, y, kRight), 1, 0);
    use(system(x - 1, y, kRight), -1, 0);
    use(system(x, y, kBelow), 0, 1);
    use(system(x, y - 1, kBelow), 0, -1);
    use(system(x, y, kBelowRight), 1, 1);
    use(system(x - 1, y - 1, kBelowRight), -1, -1);
    use(system(x, y, kBelowLeft), -1, 1);
    use(system(x + 1, y - 1, kBelowLeft), 1, -1);
  }
};

/// Sums the three systems. Each node gathers from the pairs within one spacing of it.
struct AssemblePairs {
  static constexpr int kTotalWeight = kPairSets * PairSystem::kChannels;
  static constexpr int kChannels = kTotalWeight + 1;

  Out systems;
  In pairs;
  In targets;
  int spacing = 0;
  EDDYLINE_KERNEL("assemble pairs", systems, pairs, targets);

  EDDYLINE_HD void operator()(int x, int y) const {
    std::array<std::array<float, PairSystem::kChannels>, 2> halves{};
    Vec2 all;
    float total = 0;
    const auto first_block = [&](int node) { return greater(spacing * node - spacing / 2, 0) / kBlock; };
    const auto last_block = [&](int node, int blocks) {
      return lesser((spacing * node + 3 * spacing / 2 - 1) / kBlock, blocks - 1);
    };
    const float per_spacing = 1 / static_cast<float>(spacing);
    const Vec2 last{static_cast<float>(systems.width - 1), static_cast<float>(systems.height - 1)};
    for (int j = first_block(y); j <= last_block(y, pairs.height); ++j) {
      for (int i = first_block(x); i <= last_block(x, pairs.width); ++i) {
        const int count = Particle::count(pairs, i, j);
        for (int k = 0; k < count; ++k) {
          const Vec2 node = in_nodes(vec2(pairs, i, j, ParticlePair::channel(k, ParticlePair::kPosition)), per_spacing);
          const Vec2 off{clamp(node.x, 0.0F, last.x) - static_cast<float>(x),
                         clamp(node.y, 0.0F, last.y) - static_cast<float>(y)};
          const Vec2 own{greater(1 - std::fabs(off.x), 0.0F), greater(1 - std::fabs(off.y), 0.0F)};
          const float weight = own.x * own.y * pairs(i, j, ParticlePair::channel(k, ParticlePair::kWeight));
          if (weight == 0) continue;
          const Vec2 ahead{greater(off.x, 0.0F), greater(off.y, 0.0F)};
          const Vec2 target = vec2(targets, i, j, TestOnPairs::kTargets * k + TestOnPairs::kOwnHalf);
          const std::array<float, PairSystem::kChannels> terms{
              own.x * own.y, ahead.x * own.y, own.x * ahead.y, ahead.x * ahead.y, (ahead.x - off.x) * ahead.y,
              target.x,      target.y};
          const float second = weight * static_cast<float>(ParticlePair::half(i, j));
          EDDYLINE_UNROLL
          for (int c = 0; c < PairSystem::kChannels; ++c) {
            halves[0][c] += (weight - second) * terms[c];
            halves[1][c] += second * terms[c];
          }
          all = all + weight * vec2(targets, i, j, TestOnPairs::kTargets * k + TestOnPairs::kAll);
          total += weight;
        }
      }
    }
    EDDYLINE_UNROLL
    for (int c = 0; c < PairSystem::kChannels; ++c) {
      systems(x, y, c) = halves[0][c];
      systems(x, y, PairSystem::kChannels + c) = halves[1][c];
      if (c < PairSystem::kRhs) systems(x, y, kAllPairs * PairSystem::kChannels + c) = halves[0][c] + halves[1][c];
    }
    put(systems, x, y, all, kAllPairs * PairSystem::kChannels + PairSystem::kRhs);
    systems(x, y, kTotalWeight) = total;
  }
};

/// The local mean of the nodes' weights. A stiffness is relative to it, so that it means one resolution everywhere.
struct TypicalWeight {
  using Tile = WindowSums<2>;
  static constexpr float kOfFrame = 0.1F;  // keeps the field smooth across regions without pairs

  Out out;
  In weight;
  In whole;  // the means of TestOnPairs' sums
  float blocks_per_node = 0;
  Taps taps;
  EDDYLINE_KERNEL("typical weight", out, weight, whole);

  EDDYLINE_HD float term(int x, int y, int k) const { return k == 0 ? weight(x, y) : 1; }
  EDDYLINE_HD void finish(int x, int y, const Sums<2>& sums) const {
    out(x, y) = sums[0] / sums[1] + kOfFrame * blocks_per_node * whole(0, 0, TestOnPairs::kWeight) + 1e-6F;
  }
};

/// One Chebyshev step on a PairSystem under the prior, preconditioned by the sums of the matrix's rows.
template <bool Incompressible>
struct RelaxPairs {
  using Tile = RoughnessTile;
  static constexpr int kBatch = kPairSets;
  static constexpr float kOfDivergence = 3;  // the weight of its square, in typical weights: higher needs more steps

  Out out;
  Out velocity;
  In trial;
  In system;
  In typical;
  In divergence;  // of the trial, if it is incompressible
  float stiffness = 0;
  ChebyshevStep step;
  EDDYLINE_KERNEL(Incompressible ? "relax incompressible pairs" : "relax pairs", out, velocity, trial, system, typical,
                  divergence);

  EDDYLINE_HD void finish(int x, int y, Vec2 rough) const {
    const float prior = stiffness * typical(x, y);
    Vec2 force = vec2(system, x, y, PairSystem::kRhs) - prior * rough;
    float bound = prior * square(square(kLargestRoughness));
    if constexpr (Incompressible) {
      force = force + kOfDivergence * typical(x, y) * Divergence::gradient(divergence, x, y);
      bound += kOfDivergence * typical(x, y) * Divergence::kLargestSquare;
    }
    PairSystem::each_link(system, x, y, [&](float coefficient, int i, int j) {
      force = force - coefficient * vec2(trial, x + i, y + j);
      bound += coefficient;
    });
    put(out, x, y, vec2(trial, x, y) + step.take(velocity, x, y, (1 / bound) * force));
  }
};

/// Adds the fields of one stiffness to a running blend, weighted by how well the halves predict each other nearby.
struct BlendPairFields {
  enum Channel { kField = 0, kVariance = 2, kRisk = 4, kTotal, kChannels };
  static constexpr float kSharpness = 0.3F;  // per unit of loss: higher picks one stiffness
  static constexpr float kOfFrame = 30;  // pairs: the frame's mean loss counts for so many, where there are few nearby

  Out blend;
  In fields;         // on cells
  In local;          // TestOnPairs' sums, blurred
  In whole;          // their means
  float blocks = 0;  // that the blur averages over
  bool starts = false;
  EDDYLINE_KERNEL("blend pair fields", blend, fields, local, whole);

  EDDYLINE_HD void operator()(int x, int y) const {
    const float risk = blocks * from_blocks(local, x, y, TestOnPairs::kLoss) +
                       kOfFrame * whole(0, 0, TestOnPairs::kLoss) / (whole(0, 0, TestOnPairs::kCount) + kTiny);
    const float best = starts ? risk : lesser(risk, blend(x, y, kRisk));
    const float weight = decay(kSharpness * (risk - best));
    const float total = (starts ? 0 : blend(x, y, kTotal) * decay(kSharpness * (blend(x, y, kRisk) - best))) + weight;
    const float part = weight / total;
    EDDYLINE_UNROLL
    for (int c = 0; c < 2; ++c) {
      // Half the difference of the halves' fields is as large as the error of their mean.
      const float change = fields(x, y, 2 * kAllPairs + c) - blend(x, y, kField + c);
      blend(x, y, kField + c) = starts ? fields(x, y, 2 * kAllPairs + c) : blend(x, y, kField + c) + part * change;
      blend(x, y, kVariance + c) = (1 - part) * (blend(x, y, kVariance + c) + part * square(change)) +
                                   part * square(0.5F * (fields(x, y, c) - fields(x, y, 2 + c)));
    }
    blend(x, y, kRisk) = best;
    blend(x, y, kTotal) = total;
  }
};

/// Moves each measured vector towards the particles' field, by the odds
///   sqrt(C D) / (V r (1 + (r / kImprecise)^2) + 2 kFloor^2 + kOfFew / w) * (the window's minor over its major
///   radius)^1.25.
/// C and V are the local variances of correlation's field and of the particles', D is their mean squared difference,
/// w is the pairs' weight in a block, and r is kEvenWeight over the mean weight of a pair. Pairs that are imprecise
/// were only chosen by the guide, or are pieces of images that are not Gaussian. The prior has no long windows for thin
/// layers.
struct WeighParticles {
  enum Term { kMeasured, kOfCorrelation, kElongation, kOfParticles, kDifference = kOfParticles + 2 };
  using Tile = WindowSums<kDifference + 2>;
  static constexpr float kEvenWeight = 150;  // 1 / px^2
  static constexpr float kFloor =
      0.002F;  // px: a bias of the fit that all particles share, which the halves cannot show
  static constexpr float kImprecise = 6;            // r of a weak signal, whose pairs would add only noise
  static constexpr float kOfFew = 0.005F;           // without pairs the halves agree, for neither has moved
  static constexpr float kLayerDifference = 0.08F;  // px: more under long windows marks a layer that the prior smooths
  // The uncertainty's shares of C, V and D. They put about 68% of the errors within one sigma.
  static constexpr float kOfWindows = 0.9F;
  static constexpr float kOfHalves = 0.35F;
  static constexpr float kOfDifference = 1.2F;
  static constexpr float kOfPair = 0.02F;  // of a pair's variance: errors of shape, which repeat from pair to pair

  Out out;  // a result's vectors, and then its uncertainties
  In result;
  In windows;    // their covariance
  In particles;  // BlendPairFields' channels
  In local;      // TestOnPairs' sums, blurred
  Taps taps;
  EDDYLINE_KERNEL("weigh particles", out, result, windows, particles, local);

  EDDYLINE_HD float term(int x, int y, int k) const {
    const float measured = indicator(result(x, y, Result::kFlag) == Result::kMeasured);
    if (k == kMeasured) return measured;
    if (k == kOfCorrelation)
      return measured * dot(vec2(result, x, y, Result::kSigma), vec2(result, x, y, Result::kSigma));
    const Sym2 window = sym2(windows, x, y);
    if (k == kElongation) return measured * window.eigenvalue_gap() / (window.trace() + kTiny);
    if (k < kDifference) return measured * particles(x, y, BlendPairFields::kVariance + k - kOfParticles);
    return measured * square(particles(x, y, k - kDifference) - result(x, y, k - kDifference));
  }

  EDDYLINE_HD void finish(int x, int y, const Sums<Tile::kTerms>& sums) const {
    const float per_share = 1 / (sums[kMeasured] + 1e-6F);
    const float pair_weight =
        from_blocks(local, x, y, TestOnPairs::kWeight) / (from_blocks(local, x, y, TestOnPairs::kCount) + 1e-3F);
    const float elongation = lesser(sums[kElongation] * per_share, 0.999F);
    const float aspect = std::sqrt((1 - elongation) / (1 + elongation));
    // Beside flagged vectors and the frame's edge the particles' field is extrapolated, and its halves agree too well.
    const float inside = square(square(square(sums[kMeasured])));
    const float ratio = kEvenWeight / (pair_weight + 1);
    const float doubt = ratio * (1 + square(ratio / kImprecise));
    const float variance = doubt * (sums[kOfParticles] + sums[kOfParticles + 1]) + 2 * square(kFloor) +
                           kOfFew / (from_blocks(local, x, y, TestOnPairs::kWeight) + 1e-6F);
    const float difference = sums[kDifference] + sums[kDifference + 1];
    const float thin_layer = 1 + square(square((1 - aspect) / kLayerDifference) * difference);
    const float odds = std::sqrt(sums[kOfCorrelation] * difference) / variance * aspect * std::sqrt(std::sqrt(aspect)) *
                       inside / thin_layer;
    const float part = indicator(result(x, y, Result::kFlag) == Result::kMeasured) * odds / (1 + odds);
    EDDYLINE_UNROLL
    for (int c = 0; c < 2; ++c) {
      out(x, y, c) = result(x, y, c) + part * (particles(x, y, c) - result(x, y, c));
      out(x, y, 2 + c) = std::sqrt(
          (1 - part) * kOfWindows * square(result(x, y, Result::kSigma + c)) +
          square(part) * (kOfHalves * particles(x, y, BlendPairFields::kVariance + c) + kOfPair / (pair_weight + 1)) +
          part * (1 - part) * kOfDifference * sums[kDifference + c] * per_share);
    }
  }
};

}  // namespace eddyline::kernels
