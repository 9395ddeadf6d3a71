#include "core/methods/particles/linker.hpp"

#include <algorithm>
#include <span>

#include "core/methods/particles/point_index.hpp"

namespace eddyline {
namespace {

using namespace kernels;

constexpr int kReach = 2;  // frames on each side of a point that its derivatives take

struct Prediction {
  Vec2 shift;
  float sigma;  // px
  bool measured;
};

/// Where the field takes a particle of the first frame. Its vectors sit half-way.
Prediction predicted(const Field& field, Vec2 at) {
  const Grid& grid = field.grid;
  Prediction best{};
  for (int step = 0; step < 3; ++step) {
    const Vec2 middle = at + 0.5F * best.shift;
    const double x = std::clamp((middle.x - grid.x0) / grid.spacing, 0.0, grid.columns - 1.0);
    const double y = std::clamp((middle.y - grid.y0) / grid.spacing, 0.0, grid.rows - 1.0);
    Prediction sum{};
    float total = 0;
    float measured = 0;
    for (int k = 0; k < 4; ++k) {
      const int column = std::min(static_cast<int>(x) + k % 2, grid.columns - 1);
      const int row = std::min(static_cast<int>(y) + k / 2, grid.rows - 1);
      const std::size_t node = grid.index(column, row);
      if (field.flag[node] == Flag::kMasked) continue;
      const auto weight = static_cast<float>((1 - std::fabs(x - column)) * (1 - std::fabs(y - row)) + 1e-6);
      sum.shift = sum.shift + weight * Vec2{field.u[node], field.v[node]};
      sum.sigma += field.sigma_u.empty() ? 0 : weight * std::max(field.sigma_u[node], field.sigma_v[node]);
      measured += weight * indicator(field.flag[node] == Flag::kMeasured);
      total += weight;
    }
    if (total > 0) best = {(1 / total) * sum.shift, sum.sigma / total, measured > 0.5F * total};
  }
  return best;
}

}  // namespace

/// Where each particle of the last frame but one may be next: where the field takes it, and where its own last step
/// does. One without either may be at rest.
std::vector<Linker::Forecast> Linker::forecasts(const Field& guide) const {
  const std::size_t last = frames_.size() - 1;
  std::vector<Forecast> all;
  for (const Node& node : frames_[last - 1].nodes) {
    const Vec2 at = node.particle.at;
    const Prediction field = predicted(guide, at);
    Forecast& forecast = all.emplace_back(
        Forecast{{at + field.shift, field.measured ? at + field.shift : at}, field.measured ? field.sigma : kExcluded});
    if (node.before < 0) continue;
    const auto ratio = static_cast<float>((frames_[last].time - frames_[last - 1].time) /
                                          (frames_[last - 1].time - frames_[last - 2].time));
    forecast.places[1] = at + ratio * (at - frames_[last - 2].nodes[node.before].particle.at);
  }
  return all;
}

/// The likeliest links are made first, and those that miss by far more than is usual are not made.
void Linker::link_brighter(float least_light, const std::vector<Forecast>& forecasts, bool needs_evidence) {
  constexpr float kOfSpacing = 0.2F;  // a circle of this radius holds a stranger one time in eight
  constexpr float kLeastHits = 0.4F;  // the share of the particles with a partner in it that shows more than chance
  constexpr float kFewestHits = 6;
  constexpr float kOutliers = 0.05F;  // of the links made
  constexpr float kLeastGate = 1;     // px
  constexpr float kOfUsualMiss = 5;
  constexpr float kMostGrowth = 1.25F;  // of a size between frames: more shows two images that overlap in one
  constexpr float kFading = 3;          // by which a partner may be fainter than the limit
  constexpr float kLightSpread = 0.4F;  // of the logarithm of a particle's light, from one frame to the next
  std::vector<Node>& first = frames_[frames_.size() - 2].nodes;
  std::vector<Node>& second = frames_.back().nodes;
  const auto unlinked = [](const std::vector<Node>& nodes, int Node::*link, float light) {
    std::vector<int> indices;
    for (int k = 0; k < std::ssize(nodes); ++k) {
      if (nodes[k].*link < 0 && light_of(nodes[k].particle) >= light) indices.push_back(k);
    }
    return indices;
  };
  const std::vector<int> seekers = unlinked(first, &Node::after, least_light);
  const std::vector<int> partners = unlinked(second, &Node::before, least_light / kFading);
  if (partners.empty()) return;
  const float gate = std::clamp(kOfSpacing * std::sqrt(area_ / static_cast<float>(partners.size())), kLeastGate,
                                std::max(reach_, kLeastGate));
  const PointIndex near(sorter_, static_cast<int>(partners.size()), gate,
                        [&](int k) { return second[partners[k]].particle.at; });

  struct Candidate {
    int from;
    int to;
    float miss;       // px^2
    float allowance;  // px^2: what the forecast and the two positions may be off by
    float cost = 0;
  };
  std::vector<Candidate> candidates;
  std::vector<float> nearest;
  for (const int from : seekers) {
    float least = kExcluded;
    for (const Vec2 place : forecasts[from].places) {
      near.each(place, gate, [&](int k, float miss) {
        const float variance = first[from].particle.variance + second[partners[k]].particle.variance +
                               square(std::min(forecasts[from].sigma, gate));
        candidates.push_back({from, partners[k], miss, 4 * variance});
        least = std::min(least, miss);
      });
    }
    if (least < kExcluded) nearest.push_back(least);
  }
  // A few that are left over from many links are that class's own outliers, not a second population.
  const auto linked = std::ranges::count_if(first, [](const Node& node) { return node.after >= 0; });
  const bool by_chance =
      static_cast<float>(nearest.size()) < std::max(kFewestHits, kOutliers * static_cast<float>(linked)) ||
      static_cast<float>(nearest.size()) < kLeastHits * static_cast<float>(seekers.size());
  if (nearest.empty() || (needs_evidence && by_chance)) return;
  std::ranges::nth_element(nearest, nearest.begin() + std::ssize(nearest) / 2);
  const float usual = std::max(square(kOfUsualMiss) * nearest[nearest.size() / 2], square(kLeastGate));
  std::erase_if(candidates, [&](const Candidate& link) {
    const float growth = second[link.to].particle.size / first[link.from].particle.size;
    return link.miss > usual + link.allowance || std::max(growth, 1 / growth) > kMostGrowth;
  });
  for (Candidate& link : candidates) {
    link.cost =
        9 * link.miss / usual +
        square(std::log(light_of(second[link.to].particle) / light_of(first[link.from].particle)) / kLightSpread);
  }
  std::ranges::stable_sort(candidates, {}, &Candidate::cost);
  for (const Candidate& link : candidates) {
    Node& from = first[link.from];
    Node& to = second[link.to];
    if (from.after >= 0 || to.before >= 0) continue;
    from.after = link.to;
    to.before = link.from;
    if (from.track < 0) from.track = tracks_++;
    to.track = from.track;
  }
}

/// The brightest particles are few, and so can be sought far from their forecasts. They are linked first. Each class
/// has a second turn, for particles that move through others that stand still.
void Linker::link(const Field& guide) {
  constexpr std::size_t kBrightest = 64;
  constexpr std::size_t kGrowth = 4;
  const std::vector<Forecast> expected = forecasts(guide);
  std::vector<float> lights;
  for (const Node& node : frames_[frames_.size() - 2].nodes) lights.push_back(light_of(node.particle));
  std::ranges::sort(lights, std::greater());
  for (std::size_t count = kBrightest; 2 * count < lights.size(); count *= kGrowth) {
    for (int turn = 0; turn < 2; ++turn) link_brighter(lights[count], expected, true);
  }
  link_brighter(0, expected, lights.size() > 2 * kBrightest);
  link_brighter(0, expected, true);
}

void Linker::report(int frame) {
  struct Sample {
    float time;
    Vec2 at;
    float variance;
  };
  const std::size_t start = points_.size();
  for (const Node& node : frames_[frame].nodes) {
    if (node.track < 0) continue;
    std::array<Sample, 2 * kReach + 1> samples{};  // relative to this point, which is in the middle
    samples[kReach].variance = node.particle.variance;
    const auto follow = [&](int direction, int Node::*next) {
      int steps = 0;
      for (const Node* at = &node; steps < kReach && at->*next >= 0;) {
        const Frame& other = frames_[frame + direction * ++steps];
        at = &other.nodes[at->*next];
        samples[kReach + direction * steps] = {static_cast<float>(other.time - frames_[frame].time),
                                               at->particle.at - node.particle.at, at->particle.variance};
      }
      return steps;
    };
    const int behind = follow(-1, &Node::before);
    const int ahead = follow(1, &Node::after);
    const Sample& from = samples[kReach - std::min(behind, 1)];
    const Sample& to = samples[kReach + std::min(ahead, 1)];
    const Vec2 velocity = (1 / (to.time - from.time)) * (to.at - from.at);
    const float sigma = std::sqrt(from.variance + to.variance) / (to.time - from.time);

    // The acceleration is that of the least-squares parabola: the positions' projection on what a straight line leaves
    // of t^2.
    const int reach = std::min(behind, ahead);
    const std::span window = std::span(samples).subspan(kReach - reach, 2 * reach + 1);
    std::array<float, 4> powers{};
    for (const Sample& sample : window)
      powers = {powers[0] + 1, powers[1] + sample.time, powers[2] + square(sample.time),
                powers[3] + square(sample.time) * sample.time};
    const Vec2 line = reach > 0 ? Sym2{powers[0], powers[1], powers[2]}.inverse() * Vec2{powers[2], powers[3]} : Vec2{};
    Vec2 projection;
    float norm = 0;
    float variance = 0;
    for (const Sample& sample : window) {
      const float curved = square(sample.time) - line.x - line.y * sample.time;
      projection = projection + curved * sample.at;
      norm += square(curved);
      variance += square(curved) * sample.variance;
    }
    const float gain = reach > 0 ? 2 / norm : kNan;
    points_.push_back({node.track, frames_[frame].number, node.particle.at.x, node.particle.at.y, velocity.x,
                       velocity.y, sigma, sigma, gain * projection.x, gain * projection.y, gain * std::sqrt(variance),
                       node.particle.peak, 4 * node.particle.size});
  }
  std::ranges::sort(std::span(points_).subspan(start), {}, &TrackPoint::track);
}

const std::vector<TrackPoint>& Linker::add(const std::vector<Detection>& particles, const Field* guide,
                                           double interval) {
  if (frames_.size() > std::size_t{2} * kReach) frames_.pop_front();
  frames_.push_back({pushed_++, frames_.empty() ? 0 : frames_.back().time + interval, {}});
  for (const Detection& particle : particles) frames_.back().nodes.push_back({particle});
  if (guide != nullptr) link(*guide);
  points_.clear();
  if (frames_.size() > kReach) report(static_cast<int>(frames_.size()) - 1 - kReach);
  return points_;
}

const std::vector<TrackPoint>& Linker::flush() {
  points_.clear();
  for (int frame = std::max(static_cast<int>(frames_.size()) - kReach, 0); frame < std::ssize(frames_); ++frame)
    report(frame);
  frames_.clear();
  return points_;
}

}  // namespace eddyline
