#include "core/api/backends.hpp"
#include "core/methods/particles/tracker.hpp"
#include "core/methods/piv/checks.hpp"
#include "core/methods/piv/span.hpp"

namespace eddyline {

class SpanEngine::Impl : public Running<SpanPipeline> {
  using Running::Running;
};

SpanEngine::SpanEngine(Size frame, const PivSettings& settings, const SpanSettings& span, const Compute& compute) {
  check_span(settings, span);
  impl_ = std::make_unique<Impl>(frame, settings, compute, span);
}
SpanEngine::~SpanEngine() = default;
SpanEngine::SpanEngine(SpanEngine&& other) noexcept = default;
SpanEngine& SpanEngine::operator=(SpanEngine&& other) noexcept = default;

void SpanEngine::set_mask(const ImageView& mask) { impl_->pipeline->set_mask(&mask); }
void SpanEngine::clear_mask() { impl_->pipeline->set_mask(nullptr); }
void SpanEngine::learn_background(int pairs, const PairLoader& load) { impl_->pipeline->learn_background(pairs, load); }
const BackendInfo& SpanEngine::backend() const { return impl_->backend.info; }
const Field* SpanEngine::push(const ImageView& frame) { return impl_->pipeline->push(frame); }
const Field* SpanEngine::flush() { return impl_->pipeline->flush(); }
const Grid& SpanEngine::grid() const { return impl_->pipeline->grid(); }

class TrackEngine::Impl : public Running<Tracker> {
  using Running::Running;
};

TrackEngine::TrackEngine(Size frame, const PivSettings& settings, const Compute& compute)
    : TrackEngine(frame, settings, {}, compute) {}
TrackEngine::TrackEngine(Size frame, const PivSettings& settings, const TrackSettings& tracks, const Compute& compute)
    : impl_(std::make_unique<Impl>(frame, settings, compute, tracks)) {}
TrackEngine::~TrackEngine() = default;
TrackEngine::TrackEngine(TrackEngine&& other) noexcept = default;
TrackEngine& TrackEngine::operator=(TrackEngine&& other) noexcept = default;

void TrackEngine::set_mask(const ImageView& mask) { impl_->pipeline->set_mask(&mask); }
void TrackEngine::clear_mask() { impl_->pipeline->set_mask(nullptr); }
const BackendInfo& TrackEngine::backend() const { return impl_->backend.info; }
const std::vector<TrackPoint>& TrackEngine::push(const ImageView& frame, double interval) {
  return impl_->pipeline->push(frame, interval);
}
const std::vector<TrackPoint>& TrackEngine::flush() { return impl_->pipeline->flush(); }
std::vector<Advice> TrackEngine::advice() const { return impl_->pipeline->advice(); }

}  // namespace eddyline
