#include "core/api/backends.hpp"
#include "core/methods/flow/flow_pipeline.hpp"
#include "eddyline/flow.hpp"

namespace eddyline {

class FlowEngine::Impl : public Running<FlowPipeline> {
  using Running::Running;
};

FlowEngine::FlowEngine(Size frame, const FlowSettings& settings, const Compute& compute)
    : impl_(std::make_unique<Impl>(frame, settings, compute)) {}
FlowEngine::~FlowEngine() = default;
FlowEngine::FlowEngine(FlowEngine&& other) noexcept = default;
FlowEngine& FlowEngine::operator=(FlowEngine&& other) noexcept = default;

void FlowEngine::set_mask(const ImageView& mask) { impl_->pipeline->set_mask(&mask); }
void FlowEngine::clear_mask() { impl_->pipeline->set_mask(nullptr); }
const Field& FlowEngine::process(const ImageView& a, const ImageView& b) { return impl_->pipeline->process(a, b); }
FlowBlock FlowEngine::process_block(int pairs, const PairLoader& load, int pair) {
  return impl_->pipeline->process_block(pairs, load, pair);
}
void FlowEngine::process_sequence(int pairs, const PairLoader& load,
                                  const std::function<void(int, const Field&)>& take) {
  int pair = 0;
  do {
    for (const Field& field : process_block(pairs, load, pair).fields) take(pair++, field);
  } while (pair < pairs);
}
const Convergence& FlowEngine::convergence() const { return impl_->pipeline->convergence(); }
const Grid& FlowEngine::grid() const { return impl_->pipeline->grid(); }
const BackendInfo& FlowEngine::backend() const { return impl_->backend.info; }

}  // namespace eddyline
