// How far each vector can be trusted: its correlation, its flag and its uncertainty.
#pragma once

#include "kernels/fit.hpp"
#include "kernels/result.hpp"
#include "kernels/validate.hpp"

namespace eddyline::kernels {

/// A model's channels from kWeight on, summed over a neighbourhood.
struct Local {
  enum Channel { kWeight, kSignal, kMismatch, kChannels };
};

/// The correlation coefficient of two frames of equal contrast, from the energies of their mean and difference.
EDDYLINE_HD float correlation_of(float signal, float mismatch) {
  return (4 * signal - mismatch) / (4 * signal + mismatch + 1e-12F);
}

/// Trusts a vector where the frames have texture in every direction, and agree on it.
struct Judge {
  static constexpr float kLeastCorrelation = 0.22F;
  static constexpr float kLeastTexture = 0.003F;  // a few percent of a seeded image's
  static constexpr float kLeastIsotropy = 0.2F;   // below this it is an edge or streaks, which fix one component only
  // Fitted noise reaches a correlation that grows with the size of its grain, in px. A region must do better.
  static constexpr float kChancePerGrain = 0.21F;
  static constexpr float kLeastChance = 0.27F;
  static constexpr float kLargestChance = 0.62F;
  // Where the texture is faint, the sensor's fixed pattern alone correlates this well.
  static constexpr float kFaintTexture = 0.014F;
  static constexpr float kFaintPerSharpening = 0.021F;  // which steepens that pattern too
  static constexpr float kFaintChance = 0.6F;
  static constexpr float kSaturatedShare = 0.4F;  // of the frames: either one of a pair
  Out trusted;
  Out result;
  Out agreement;  // where there is texture: the correlation by chance, and the one found
  In field;
  In local;
  In tensor;  // over the same neighbourhood
  In saturation;
  In coverage;             // the share of that neighbourhood inside the grid
  float chance_scale = 1;  // the method's, over the root of an ensemble's size
  float sharpening = 0;    // see Normalise
  EDDYLINE_KERNEL("judge", trusted, result, agreement, field, local, tensor, saturation, coverage);

  EDDYLINE_HD void operator()(int x, int y) const {
    const float correlation = correlation_of(local(x, y, Local::kSignal), local(x, y, Local::kMismatch));
    const Sym2 texture = sym2(tensor, x, y);
    const float grain = std::sqrt(local(x, y, Local::kWeight) * local(x, y, Local::kSignal) /
                                  (coverage(x, y) * texture.trace() + 1e-12F));
    const float weakest = texture.smallest_eigenvalue();
    const float faint = kFaintTexture + kFaintPerSharpening * sharpening;
    const float least = weakest < faint * coverage(x, y) ? kFaintChance : kLeastChance;
    const float chance = lesser(chance_scale * greater(kChancePerGrain * grain, least), kLargestChance);
    const float signal =
        indicator(weakest > chance_scale * kLeastTexture * coverage(x, y) + kLeastIsotropy * texture.trace()) *
        indicator(saturation(x, y) < kSaturatedShare);
    put(agreement, x, y, signal * Vec2{chance, correlation});
    put(trusted, x, y, vec2(field, x, y));
    trusted(x, y, kTrust) = signal * indicator(correlation > chance_scale * kLeastCorrelation);
    result(x, y, Result::kCorrelation) = correlation;
    result(x, y, Result::kFlag) = signal > 0 ? Result::kReplaced : Result::kNoSignal;
  }
};

/// Clears the flag of every vector that is still trusted. Where the frames are blank, without even sensor noise,
/// something hides the fluid: the field is held at zero there, so that filling in invents no motion.
struct SettleFlags {
  static constexpr float kCertain = 0.75F;  // a correlation that overrules the median test, as at a thin jet
  static constexpr float kBlank = 0.15F;    // of the frame's share of textured cells
  Out result;
  In agreement;  // over a wide region
  In texture;    // blurred
  In coverage;
  In frame_texture;
  EDDYLINE_KERNEL("settle flags", result, agreement, texture, coverage, frame_texture);

  EDDYLINE_HD void operator()(int x, int y) const {
    const bool blank = texture(x, y) <= kBlank * frame_texture(0, 0) * coverage(x, y);
    const bool noise = agreement(x, y, 1) <= agreement(x, y, 0);
    const float certain = indicator(result(x, y, Result::kCorrelation) > kCertain) *
                          indicator(result(x, y, Result::kFlag) == Result::kReplaced);
    const float trust = greater(result(x, y, kTrust), certain) * indicator(!noise);
    const float rejected = noise ? Result::kNoSignal : result(x, y, Result::kFlag);
    result(x, y, Result::kFlag) = blank ? Result::kNoSignal : (1 - trust) * rejected;
    put(result, x, y, indicator(!blank) * vec2(result, x, y));
    result(x, y, kTrust) = greater(trust, indicator(blank));
  }
};

}  // namespace eddyline::kernels
