#include "flow/flow_pipeline.hpp"

namespace eddyline {
namespace {

using kernels::Result;

const ResultArrays& flow_arrays() {
  static const ResultArrays kArrays{
      {Result::kU, &Field::u}, {Result::kV, &Field::v}, {Result::kCorrelation, &Field::correlation}};
  return kArrays;
}

}  // namespace

FlowPipeline::FlowPipeline(Executor& executor, Size frame, const FlowSettings& settings)
    : executor_(executor),
      input_(frame, check_settings(frame, settings)),
      anchor_(settings.anchor),
      method_(executor, input_.size(), settings),
      mask_(executor, input_.size()),
      published_(executor, input_.size(), method_.result().channels),
      port_(executor.port(input_.size(), published_)) {
  const Region& region = input_.region();
  field_.grid = {region.width, region.height, static_cast<double>(region.x), static_cast<double>(region.y), 1};
  size_arrays(flow_arrays(), field_);
}

void FlowPipeline::set_mask(const ImageView* mask) {
  input_.set_mask(mask);
  mask_.assign([&](int x, int y) { return input_.masked(x, y); });
}

const Field& FlowPipeline::process(const ImageView& a, const ImageView& b) {
  const ImageView first = input_.checked(a, "frame a");
  const auto frames = send(executor_, *port_, first, input_.checked(b, "frame b"));
  convergence_ = method_.run(pixels_of(frames[0], mask_), pixels_of(frames[1], mask_));

  executor_.stage("output");
  In result = method_.result();
  if (anchor_ == Anchor::kMiddle) {
    executor_.launch(kernels::Reanchor{published_, result, -0.5F});
    result = published_;
  }
  executor_.launch(kernels::Publish{published_, result, mask_});
  port_->fetch(published_);
  executor_.stage(nullptr);
  copy_result(port_->wait(), flow_arrays(), field_);
  return field_;
}

}  // namespace eddyline
