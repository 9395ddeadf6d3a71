#include "core/api/backends.hpp"
#include "core/api/batch_runner.hpp"
#include "core/methods/piv/checks.hpp"
#include "core/methods/piv/pipeline.hpp"
#include "eddyline/piv.hpp"

namespace eddyline {

class PivEngine::Impl : public Running<Pipeline> {
 public:
  Impl(Size frame, const PivSettings& settings, const Compute& compute)
      : Running(frame, settings, compute),
        batch(frame, settings, {backend.info.backend, compute.threads, compute.device}) {}

  void set_mask(const ImageView* mask) {
    pipeline->set_mask(mask);
    batch.set_mask(mask);
  }

  BatchRunner batch;
};

PivEngine::PivEngine(Size frame, const PivSettings& settings, const Compute& compute)
    : impl_(std::make_unique<Impl>(frame, settings, compute)) {}
PivEngine::~PivEngine() = default;
PivEngine::PivEngine(PivEngine&& other) noexcept = default;
PivEngine& PivEngine::operator=(PivEngine&& other) noexcept = default;

void PivEngine::set_mask(const ImageView& mask) { impl_->set_mask(&mask); }
void PivEngine::clear_mask() { impl_->set_mask(nullptr); }
void PivEngine::learn_background(int pairs, const PairLoader& load) {
  impl_->batch.expect_new_background();
  impl_->pipeline->learn_background(pairs, load);
}
const Field& PivEngine::process(const ImageView& a, const ImageView& b) { return impl_->pipeline->process(a, b); }
const Field& PivEngine::process_next(const ImageView& next) { return impl_->pipeline->process_next(next); }
void PivEngine::submit(const ImageView& a, const ImageView& b) { impl_->pipeline->submit(a, b); }
const Field& PivEngine::collect() { return impl_->pipeline->collect(); }
void PivEngine::process_batch(int pairs, const PairLoader& load, const std::function<void(int, const Field&)>& take) {
  impl_->batch.run(*impl_->pipeline, pairs, load, take);
}

const Field& PivEngine::process_ensemble(int pairs, const PairLoader& load) {
  return impl_->pipeline->process_ensemble(pairs, load);
}
DeviceField PivEngine::process_on_device(const ImageView& a, const ImageView& b, void* stream) {
  return impl_->pipeline->process_on_device(a, b, stream);
}
const Grid& PivEngine::grid() const { return impl_->pipeline->grid(); }
const BackendInfo& PivEngine::backend() const { return impl_->backend.info; }

}  // namespace eddyline
