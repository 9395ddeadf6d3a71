#include "core/methods/particles/tracker.hpp"

namespace eddyline {

using namespace kernels;

namespace {

PivSettings in_the_middle(PivSettings settings) {
  settings.anchor = Anchor::kMiddle;
  return settings;
}

}  // namespace

Tracker::Tracker(Executor& executor, Size frame, const PivSettings& settings)
    : executor_(executor),
      guide_(executor, frame, in_the_middle(settings)),
      transfer_(executor.transfer(guide_.input().size(), 0)),
      binned_(std::make_unique<Finder>(executor, guide_.input().size(), binning_)),
      sorter_(executor, guide_.input().size()),
      linker_(sorter_, guide_.input().size(), static_cast<float>(settings.max_displacement)) {}

void Tracker::set_mask(const ImageView* mask) {
  guide_.set_mask(mask);
  if (mask == nullptr) {
    mask_ = {};
    return;
  }
  if (mask_.data == nullptr) mask_ = BytePlane(executor_, guide_.input().size());
  mask_.assign([&](int x, int y) { return guide_.input().masked(x, y); });
}

/// Particles that are too wide for the fit's 8 x 8 pixels are found in a binned frame.
std::vector<Detection> Tracker::find(const ImageView& inside) {
  constexpr float kWidest = 1.3F;  // px: the mean sigma above which the tails leave those pixels
  constexpr int kMostBinning = 8;
  constexpr std::size_t kEnough = 5;  // particles, to tell their size
  const Size size = inside.size();
  const ParticleFinder::Input input{pixels_of(send(executor_, *transfer_, inside, inside)[0], mask_)};
  while (true) {
    binned_->finder.find(std::span(&input, 1), ParticleFinder::Effort::kForTracks);
    std::vector<Detection> found = binned_->finder.fetch(0);
    const auto scale = static_cast<float>(binning_);
    for (Detection& particle : found) {
      particle.at = scale * particle.at + Vec2{(scale - 1) / 2, (scale - 1) / 2};
      particle.size *= scale;
      particle.variance *= square(scale);
    }
    found = real_particles(found, inside, guide_.input(), sorter_);
    if (knows_size_ || mean_size(found) <= kWidest * scale || binning_ == kMostBinning ||
        std::min(size.width, size.height) < 4 * kBlock * binning_) {
      knows_size_ = knows_size_ || found.size() >= kEnough;
      executor_.stage(nullptr);
      return found;
    }
    binning_ *= 2;
    binned_ = std::make_unique<Finder>(executor_, size, binning_);
  }
}

const std::vector<TrackPoint>& Tracker::push(const ImageView& frame, double interval) {
  require(within(interval, 1e-3, 1e3), "the interval must be from 0.001 to 1000 times the usual one");
  const ImageView inside = guide_.input().checked(frame, "the frame");
  KeptImage kept(frame);
  std::vector<Detection> particles = find(inside);

  const Region& region = guide_.input().region();
  for (Detection& particle : particles)
    particle.at = particle.at + Vec2{static_cast<float>(region.x), static_cast<float>(region.y)};

  const Field* guide = last_ ? &guide_.process(last_->view(), frame) : nullptr;
  last_ = std::move(kept);
  return linker_.add(particles, guide, interval);
}

const std::vector<TrackPoint>& Tracker::flush() {
  last_.reset();
  return linker_.flush();
}

}  // namespace eddyline
