#include <optional>

#include "eddyline/piv.hpp"
#include "engine/backends.hpp"
#include "piv/checks.hpp"
#include "piv/pipeline.hpp"

namespace eddyline {

class PivEngine::Impl {
 public:
  Impl(Size frame, const PivSettings& settings, const Compute& compute) {
    check_settings(frame, settings);
    backend = choose_backend(compute);
    try {
      pipeline.emplace(*backend.executor, frame, settings);
    } catch (const BackendError& error) {  // a card that passed its test may still be too small for these frames
      if (compute.backend != Backend::kAuto || backend.info.backend != Backend::kCuda) throw;
      backend = choose_backend({Backend::kCpu, compute.threads});
      backend.info.warning = std::string(error.what()) + "; using the CPU";
      pipeline.emplace(*backend.executor, frame, settings);
    }
  }

  ChosenBackend backend;
  std::optional<Pipeline> pipeline;
};

PivEngine::PivEngine(Size frame, const PivSettings& settings, const Compute& compute)
    : impl_(std::make_unique<Impl>(frame, settings, compute)) {}
PivEngine::~PivEngine() = default;
PivEngine::PivEngine(PivEngine&& other) noexcept = default;
PivEngine& PivEngine::operator=(PivEngine&& other) noexcept = default;

void PivEngine::set_mask(const ImageView& mask) { impl_->pipeline->set_mask(&mask); }
void PivEngine::clear_mask() { impl_->pipeline->set_mask(nullptr); }
const Field& PivEngine::process(const ImageView& a, const ImageView& b) { return impl_->pipeline->process(a, b); }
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
