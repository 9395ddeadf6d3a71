// Which vectors are measurements. A match is accepted where the correlation of the warped frames is significant, given
// the size of the texture's elements and the freedom of the fit, and where no smaller neighbourhood contradicts it.
// docs/methods.md derives the tests.
#pragma once

#include "kernels/common/result.hpp"
#include "kernels/common/validate.hpp"
#include "kernels/piv/moments.hpp"

namespace eddyline::kernels {

/// The correlation coefficient of two frames of equal contrast, from the energies of their mean and difference.
EDDYLINE_HD float correlation_of(float signal, float mismatch) {
  return (4 * signal - mismatch) / (4 * signal + mismatch + 1e-12F);
}

/// What the cells' models, summed under a Gaussian, say about the match there.
struct LocalMatch {
  /// The channels of the sums: a model's tensor, and its channels from Moment::kWeight on.
  enum Channel { kTensor = 0, kWeight = 3, kSignal, kMismatch, kChannels };
  static constexpr float kLongest = 100;  // px: of a straight edge, whose correlation length is infinite

  /// Term k of a model.
  EDDYLINE_HD static float term(const In& model, int x, int y, int k) {
    return model(x, y, k < kWeight ? Moment::kTensor + k : Moment::kWeight + k - kWeight);
  }

  /// The side, in px, of the square that holds one independent sample. A texture whose autocorrelation is
  /// exp(-p . L p / 2) has L = tensor / signal, and one sample in pi / sqrt(det L).
  EDDYLINE_HD static float correlation_length(Sym2 tensor, float signal) {
    return lesser(std::sqrt(kPi * signal / (std::sqrt(greater(tensor.determinant(), 0.0F)) + 1e-12F)), kLongest);
  }
};

/// What unrelated frames reach by chance.
struct Chance {
  static constexpr float kOverfit =
      0.13F;  // their mean correlation once fitted, times the window's sigma over the texture's length
  static constexpr float kDeviations =
      3.5F;  // higher passes fewer false matches, and needs wider windows for a weak signal
  static constexpr float kAllowance = 1.5F;  // deviations by which a true match may fall short of those around it
  static constexpr float kHighest = 0.995F;  // noise-free images must not make an edge significant
  float overfit = 1;                         // scales kOverfit for the method
  float scatter = 1;                         // one over the root of an ensemble's size

  /// The standard deviation of a correlation coefficient under a Gaussian of `sigma` px.
  EDDYLINE_HD float deviation(float length, float sigma) const { return scatter * length / (3.545F * sigma); }

  /// The correlation that a match under a Gaussian of `sigma` px must exceed, if the field was fitted with windows
  /// no smaller than `window`. The sum is Fisher's z, and the tanh that undoes it is exact enough to z = 3.
  EDDYLINE_HD float limit(float length, float sigma, float window) const {
    const float z = scatter * overfit * kOverfit * length / window + kDeviations * deviation(length, sigma);
    return (1 - decay(2 * z)) / (1 + decay(2 * z));
  }
  EDDYLINE_HD bool exceeded(float correlation, float length, float sigma, float window) const {
    return lesser(correlation, kHighest) > limit(length, sigma, window);
  }
};

/// What the estimate at half resolution hands to the full one, beside its field.
struct Restriction {
  enum Channel {
    kSmallestWindow,  // px: the sigma that the signal needs
    kVeto,            // over 0.5 where a match must not be believed
    kDoubt,           // the same, unless the full resolution matches clearly
    kBias,            // px: a standard uncertainty that the fit cannot see
    kChannels
  };
};

/// The terms whose means over a region decide on its vectors. Each is zero at a cell without signal.
struct RegionTerms {
  enum Channel { kShare, kCorrelation, kSquare, kLength, kChannels };
  static constexpr float kLeastTexture = 0.006F;  // below this, newton_step's damping holds the field, not the frames
  static constexpr float kSaturatedShare = 0.4F;  // of the frames: either one of a pair
  // px. Removing the local mean leaves no texture so coarse: it is an edge, which fixes one component only.
  static constexpr float kEdge = 12;
  enum Term { kTextured = LocalMatch::kChannels, kTerms };
  using Tile = WindowSums<kTerms>;

  Out out;
  Out candidates;  // a trusted field: the vectors that have signal
  Out result;      // it gets the correlation, and a first flag
  Out textured;    // Frames::texture under the window
  Out compliance;  // the diagonal of the summed tensor's inverse
  In field;
  In model;
  In texture;  // see Frames
  In saturation;
  In coverage;  // the share of the window that lies inside the grid
  Taps taps;
  Chance chance;
  EDDYLINE_KERNEL("region terms", out, candidates, result, textured, compliance, field, model, texture, saturation,
                  coverage);

  EDDYLINE_HD float term(int x, int y, int k) const {
    return k == kTextured ? both_frames(texture, x, y) : LocalMatch::term(model, x, y, k);
  }

  EDDYLINE_HD void finish(int x, int y, const Sums<kTerms>& sums) const {
    const Sym2 tensor{sums[0], sums[1], sums[2]};
    const float correlation = correlation_of(sums[LocalMatch::kSignal], sums[LocalMatch::kMismatch]);
    const float length =
        LocalMatch::correlation_length(tensor, sums[LocalMatch::kWeight] * sums[LocalMatch::kSignal] / coverage(x, y));
    // Where a fast flow carries the particles out of the frame or behind a mask, a vector has no pixels of its own.
    float own = 0;
    EDDYLINE_UNROLL
    for (int k = 0; k < 9; ++k) own += model(x + k % 3 - 1, y + k / 3 - 1, Moment::kWeight);
    const float signal = indicator(tensor.trace() > chance.scatter * kLeastTexture * coverage(x, y)) *
                         indicator(own > 0) * indicator(length < kEdge) *
                         indicator(both_frames(saturation, x, y) < kSaturatedShare);
    out(x, y, kShare) = signal;
    out(x, y, kCorrelation) = signal * correlation;
    out(x, y, kSquare) = signal * square(greater(correlation, 0.0F));
    out(x, y, kLength) = signal / (length + 1e-3F);  // a harmonic mean, which one edge does not dominate
    put(candidates, x, y, vec2(field, x, y));
    candidates(x, y, kTrust) = signal;
    result(x, y, Result::kCorrelation) = correlation;
    result(x, y, Result::kFlag) = signal > 0 ? Result::kReplaced : Result::kNoSignal;
    textured(x, y) = sums[kTextured];
    const Sym2 inverse = tensor.shifted(1e-6F + 1e-4F * tensor.trace()).inverse();
    put(compliance, x, y, Vec2{inverse.xx, inverse.yy});
  }
};

/// RegionTerms summed under a Gaussian.
struct RegionMatch {
  float correlation;
  float matching;  // the correlation of the part that matches: the mean weighted by itself
  float length;
  float sigma;  // px: of the Gaussian that has as many samples as the part of this one with signal

  EDDYLINE_HD RegionMatch(const Sums<RegionTerms::kChannels>& sums, float gaussian)
      : correlation(sums[RegionTerms::kCorrelation] / (sums[RegionTerms::kShare] + 1e-9F)),
        matching(lesser(sums[RegionTerms::kSquare] / greater(sums[RegionTerms::kCorrelation], 1e-6F), 1.0F)),
        length(sums[RegionTerms::kShare] / (sums[RegionTerms::kLength] + 1e-9F)),
        sigma(gaussian * std::sqrt(greater(sums[RegionTerms::kShare], 1e-6F))) {}

  /// 1 if the correlation `part`, under a smaller Gaussian inside this one, reaches `least` times the matching one,
  /// less what chance takes.
  EDDYLINE_HD float agrees(float part, float part_sigma, float least, Chance chance) const {
    const float deviation = (1 - square(matching)) * chance.deviation(length, part_sigma);
    return indicator(part > least * matching - Chance::kAllowance * deviation);
  }
};

// The sigmas, in px, of the three neighbourhoods in which a match is judged.
inline constexpr float kLocalSigma = 8;
inline constexpr float kRegionSigma = 18;
inline constexpr float kWideSigma = 41;

/// Gives each vector its flag. Where the frames are blank, without
/// even sensor noise, something hides the fluid: the field is held at zero there, so that filling in invents no motion.
/// A `Wide` method has windows for a weak signal, and its field has kept to the restricted ones.
template <bool Wide>
struct DecideFlags {
  static constexpr float kCertain = 0.75F;  // a correlation that overrules the median test, as at a thin jet
  static constexpr float kClear = 0.55F;    // one that overrules a doubt: the motion was too fine for half resolution
  static constexpr float kClearAtOnce = 0.4F;  // the same in frames that only the coarse field has warped
  static constexpr float kBlank = 0.15F;       // of the frame's share of textured cells
  static constexpr float kRim = 0.5F;          // the same, for a flat cell just inside a blank area
  // A neighbourhood contradicts the larger one around it if it has less than this part of its correlation, less some
  // standard deviations. Higher values flag closer to a false patch, and flag more gaps between sparse particles.
  static constexpr float kLeastPart = 0.5F;
  // Among few particles, chance matches some of them perfectly and the rest not at all. So where the correlation is
  // uneven, less than kEven of its matching part's, a region counts as one of kUneven times its sigma.
  static constexpr float kEven = 0.72F;
  static constexpr float kEvenScatter = 0.06F;  // by which the scatter of an even, weak signal raises that
  static constexpr float kUneven = 0.35F;
  using Tile = WindowSums<RegionTerms::kChannels>;

  Out out;      // a result
  Out flagged;  // 1 at each vector that is not measured
  In terms;     // see RegionTerms
  In wide;      // their sums under kWideSigma, if the method reaches so far
  In restrictions;
  In own_texture;
  In textured;  // see RegionTerms
  In coverage;
  In frame_texture;
  Taps taps;                  // they widen those of the terms to kRegionSigma
  float smallest_window = 0;  // px: the sigma of the method's
  Chance chance;
  EDDYLINE_KERNEL(Wide ? "decide flags widely" : "decide flags", out, flagged, terms, wide, restrictions, own_texture,
                  textured, coverage, frame_texture);

  EDDYLINE_HD float term(int x, int y, int k) const { return terms(x, y, k); }

  EDDYLINE_HD void finish(int x, int y, const Sums<RegionTerms::kChannels>& sums) const {
    const RegionMatch near(sums, kRegionSigma);
    const RegionMatch far =
        Wide ? RegionMatch({wide(x, y, 0), wide(x, y, 1), wide(x, y, 2), wide(x, y, 3)}, kWideSigma) : near;
    const float local = out(x, y, Result::kCorrelation);
    const float whole_window = greater(Wide ? restrictions(x, y, Restriction::kSmallestWindow) : 0, smallest_window);
    // Where an edge leaves half of a window, the local linear fit has 5.5 times the freedom, as a whole window of about
    // half the sigma has. So the sigma is scaled by the region's share with signal.
    const float window = whole_window * sums[RegionTerms::kShare] + 1e-3F;
    const float doubt =
        indicator(near.correlation < (Wide ? kClear : kClearAtOnce)) * restrictions(x, y, Restriction::kDoubt);
    const float veto = indicator(greater(restrictions(x, y, Restriction::kVeto), doubt) > 0.5F);
    const auto agrees = [&](float part, float sigma, const RegionMatch& whole) {
      return whole.agrees(part, sigma, kLeastPart, chance);
    };
    const auto exceeds = [&](const RegionMatch& match, float share_of_sigma) {
      return indicator(chance.exceeded(match.correlation, match.length, share_of_sigma * match.sigma, window));
    };
    const float even = indicator(far.correlation > kEven * (far.matching - kEvenScatter));
    const float significant = greater(even * greater(exceeds(near, 1), exceeds(far, 1)), exceeds(near, kUneven)) *
                              agrees(near.correlation, near.sigma, far);
    const float usual = both_frames(frame_texture, 0, 0) * coverage(x, y);
    const float in_rim = indicator(both_frames(own_texture, x, y) == 0) * indicator(textured(x, y) <= kRim * usual);
    const float blank = indicator(textured(x, y) <= kBlank * usual);
    const float signal = indicator(out(x, y, Result::kFlag) == Result::kReplaced) * (1 - in_rim) * (1 - blank) *
                         (1 - veto) * significant;
    const float valid = signal * agrees(local, kLocalSigma, near) * agrees(local, kLocalSigma, far) *
                        greater(out(x, y, kTrust), indicator(local > kCertain));
    out(x, y, Result::kFlag) = (1 - valid) * (signal > 0 ? Result::kReplaced : Result::kNoSignal);
    flagged(x, y) = 1 - valid;
    put(out, x, y, (1 - blank) * vec2(out, x, y));
    out(x, y, kTrust) = greater(valid, blank);
  }
};

}  // namespace eddyline::kernels
