#include "core/methods/particles/selection.hpp"

#include <numeric>

#include "core/methods/particles/point_index.hpp"

namespace eddyline {
namespace {

using namespace kernels;

constexpr float kLeastSignificance = 4.5F;  // noise alone passes it a few times in a megapixel

std::vector<Detection> joined(const std::vector<Detection>& unsorted, const Sorter& sorter) {
  constexpr float kInseparable = 1.0F;  // sizes: no real particles that close can be told apart
  constexpr float kHalo = 3.5F;         // sizes: of the flanks and rings in which a bright particle leaves false ones
  constexpr float kOfHalo = 0.1F;       // of its light: what those reach
  std::vector<int> keys(unsorted.size());
  std::ranges::transform(unsorted, keys.begin(),
                         [](const Detection& particle) { return Sorter::descending(light_of(particle)); });
  std::vector<Detection> found;
  found.reserve(unsorted.size());
  for (const int k : sorter.order(keys)) found.push_back(unsorted[k]);
  const PointIndex near(sorter, static_cast<int>(found.size()), kBlock, [&](int k) { return found[k].at; });
  std::vector<bool> gone(found.size());
  std::vector<Detection> kept;
  for (int k = 0; k < std::ssize(found); ++k) {
    if (gone[k]) continue;
    const Detection own = found[k];
    Detection whole = own;
    float light = light_of(own);
    near.each(own.at, kHalo * own.size, [&](int other, float distance) {
      const float part = light_of(found[other]);
      if (other <= k || gone[other]) return;
      gone[other] = distance < square(kInseparable * own.size) || part < kOfHalo * light_of(own);
      if (!gone[other] || distance > square(2 * own.size)) return;
      light += part;
      whole.at = whole.at + (part / light) * (found[other].at - whole.at);
    });
    whole.peak *= light / light_of(own);
    whole.significance *= light / light_of(own);
    if (whole.significance >= kLeastSignificance) kept.push_back(whole);
  }
  return kept;
}

/// The distance up to which particles have far more neighbours than they have a little further out. Tracers lie at
/// random, so those are the pieces of defocused or streaked images. It is 0 if there are none.
float extent_of_pieces(const std::vector<Detection>& particles, const PointIndex& near, float size) {
  constexpr int kRings = 12;  // each one size wide
  constexpr int kFirstOuter = 8;
  constexpr int kMostInner = 5;
  constexpr float kExcess = 2.5F;
  constexpr std::size_t kSamples = 4000;
  constexpr float kFewest = 6;
  std::array<float, kRings + 1> counts{};
  for (std::size_t k = 0; k < particles.size(); k += particles.size() / kSamples + 1) {
    near.each(particles[k].at, kRings * size, [&](int other, float distance) {
      counts[lesser(static_cast<int>(std::sqrt(distance) / size), kRings)] += indicator(other != static_cast<int>(k));
    });
  }
  const float outer = std::reduce(&counts[kFirstOuter], &counts[kRings]) / (square(kRings) - square(kFirstOuter));
  int rings = 0;
  for (int ring = 1; ring < kMostInner; ++ring) {
    if (counts[ring] > kExcess * outer * static_cast<float>(2 * ring + 1) + kFewest) rings = ring + 1;
  }
  return static_cast<float>(rings) * size;
}

/// One particle for each cluster of such pieces, with their light, centre and spread.
std::vector<Detection> reassembled(const std::vector<Detection>& pieces, const Sorter& sorter) {
  const PointIndex near(sorter, static_cast<int>(pieces.size()), kBlock, [&](int k) { return pieces[k].at; });
  const float reach = extent_of_pieces(pieces, near, mean_size(pieces));
  if (reach == 0) return pieces;
  std::vector<Detection> particles;
  std::vector<bool> taken(pieces.size());
  for (int first = 0; first < std::ssize(pieces); ++first) {
    if (taken[first]) continue;
    taken[first] = true;
    std::vector<int> cluster{first};
    for (std::size_t k = 0; k < cluster.size(); ++k) {
      near.each(pieces[cluster[k]].at, reach, [&](int other, float /*distance*/) {
        if (!taken[other]) cluster.push_back(other);
        taken[other] = true;
      });
    }
    float light = 0;
    Vec2 offset;
    float spread = 0;
    float score = 0;
    for (const int k : cluster) {
      const Vec2 from_first = pieces[k].at - pieces[first].at;
      light += light_of(pieces[k]);
      offset = offset + light_of(pieces[k]) * from_first;
      spread += light_of(pieces[k]) * (square(pieces[k].size) + dot(from_first, from_first) / 2);
      score += square(pieces[k].significance);
    }
    offset = (1 / light) * offset;
    const float area = spread / light - dot(offset, offset) / 2;
    particles.push_back(cluster.size() == 1
                            ? pieces[first]
                            : Detection{pieces[first].at + offset, std::copysign(light / area, pieces[first].peak),
                                        std::sqrt(area), 2 * area / score, std::sqrt(score)});
  }
  return particles;
}

/// The peak of the particle of this size that best matches the frame at a pixel; NaN near a mask or an edge.
float matched_peak(const Pixels& frame, const FrameInput& input, int x, int y, float size) {
  const int radius = round_to_int(2 * size);
  const int step = radius / 4 + 1;
  float sum = 0;
  float norm = 0;
  for (int j = -radius; j <= radius; j += step) {
    for (int i = -radius; i <= radius; i += step) {
      const float value = frame(x + i, y + j);
      if (std::isnan(value) || input.masked(x + i, y + j)) return kNan;
      const float weight = decay(static_cast<float>(i * i + j * j) / (2 * square(size)));
      sum += weight * value;
      norm += square(weight);
    }
  }
  return sum / norm;
}

/// The least peak that noise does not reach. The fit takes noise to be white, but demosaicing, compression and a
/// sensor's pattern make it look like faint particles. So it is measured under the matched filter, at places away from
/// the particles. Those are at first only the brightest, and the limit falls for as long as the noise does.
float least_peak(const std::vector<Detection>& particles, const ImageView& frame, const FrameInput& input,
                 const Sorter& sorter) {
  constexpr int kPlaces = 3000;
  constexpr std::size_t kFewest = 100;
  constexpr float kMedianOfDifference = 0.954F;  // of two normal values, in their standard deviation
  const float size = mean_size(particles);
  const int apart = static_cast<int>(5 * size) + 1;
  const Pixels pixels = pixels_of(frame, {});
  const PointIndex near(sorter, static_cast<int>(particles.size()), kBlock, [&](int k) { return particles[k].at; });
  std::vector<std::pair<float, float>> samples;  // the difference of two places, and the brightest peak near either
  for (int k = 0; k < kPlaces; ++k) {            // Roberts' low-discrepancy sequence
    const int x = static_cast<int>(std::fmod(k * 0.7548776662, 1) * frame.size().width);
    const int y = static_cast<int>(std::fmod(k * 0.5698402910, 1) * frame.size().height);
    const Vec2 here{static_cast<float>(x), static_cast<float>(y)};
    const float difference =
        std::fabs(matched_peak(pixels, input, x, y, size) - matched_peak(pixels, input, x + apart, y, size));
    float brightest = 0;
    for (const Vec2 place : {here, here + Vec2{static_cast<float>(apart), 0}})
      near.each(place, 3.5F * size, [&](int index, float /*distance*/) {
        brightest = std::max(brightest, std::fabs(particles[index].peak));
      });
    if (difference > 0) samples.emplace_back(difference, brightest);  // it is 0 where the frame is blank
  }
  std::ranges::sort(samples);
  float limit = kExcluded;
  while (true) {
    std::erase_if(samples, [&](const auto& sample) { return sample.second > limit; });
    if (samples.size() < kFewest) return 0;  // there are only particles, or no noise
    const float lower = kLeastSignificance * samples[samples.size() / 2].first / kMedianOfDifference;
    if (lower >= limit) return limit;
    limit = lower;
  }
}

}  // namespace

float mean_size(const std::vector<Detection>& particles) {
  float sum = 0;
  float total = kTiny;
  for (const Detection& particle : particles) {
    sum += square(particle.significance) * particle.size;
    total += square(particle.significance);
  }
  return sum / total;
}

std::vector<Detection> real_particles(const std::vector<Detection>& found, const ImageView& frame,
                                      const FrameInput& input, const Sorter& sorter) {
  std::vector<Detection> particles = joined(found, sorter);
  if (particles.empty()) return particles;
  const float least = least_peak(particles, frame, input, sorter);
  const float size = mean_size(particles);
  std::erase_if(particles, [&](const Detection& particle) {
    const int x = round_to_int(particle.at.x);
    const int y = round_to_int(particle.at.y);
    const auto is_seen = [&](int i, int j) {
      return i >= 0 && j >= 0 && i < frame.size().width && j < frame.size().height && !input.masked(i, j);
    };
    const bool centre_is_seen = is_seen(x - 1, y) && is_seen(x + 1, y) && is_seen(x, y - 1) && is_seen(x, y + 1);
    // The filter of the usual size gives a particle this share of its peak.
    const float share = 2 * square(particle.size) / (square(particle.size) + square(size));
    return !centre_is_seen || share * std::fabs(particle.peak) < least;
  });
  return reassembled(particles, sorter);
}

}  // namespace eddyline
