#include "core/api/backends.hpp"
#include "core/methods/piv/checks.hpp"
#include "core/methods/piv/pipeline.hpp"
#include "eddyline/piv.hpp"

namespace eddyline {

class PivEngine::Impl : public Running<Pipeline> {
  using Running::Running;
};

PivEngine::PivEngine(Size frame, const PivSettings& settings, const Compute& compute)
    : impl_(std::make_unique<Impl>(frame, settings, compute)) {}
PivEngine::~PivEngine() = default;
PivEngine::PivEngine(PivEngine&& other) noexcept = default;
PivEngine& PivEngine::operator=(PivEngine&& other) noexcept = default;

void PivEngine::set_mask(const ImageView& mask) { impl_->pipeline->set_mask(&mask); }
void PivEngine::clear_mask() { impl_->pipeline->set_mask(nullptr); }
const Field& PivEngine::process(const ImageView& a, const ImageView& b) { return impl_->pipeline->process(a, b); }
const Field& PivEngine::process_next(const ImageView& next) { return impl_->pipeline->process_next(next); }
void PivEngine::submit(const ImageView& a, const ImageView& b) { impl_->pipeline->submit(a, b); }
const Field& PivEngine::collect() { return impl_->pipeline->collect(); }
const Field& PivEngine::process_ensemble(int pairs, const PairLoader& load) {
  return impl_->pipeline->process_ensemble(pairs, load);
}
DeviceField PivEngine::process_on_device(const ImageView& a, const ImageView& b, void* stream) {
  return impl_->pipeline->process_on_device(a, b, stream);
}
const Grid& PivEngine::grid() const { return impl_->pipeline->grid(); }
const BackendInfo& PivEngine::backend() const { return impl_->backend.info; }

}  // namespace eddyline
