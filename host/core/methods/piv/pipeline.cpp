#include "core/methods/piv/pipeline.hpp"

#include "core/methods/piv/checks.hpp"
#include "core/methods/prepare/static_content.hpp"

namespace eddyline {
namespace {

using kernels::Result;

/// The trust is no part of a field, so the channels after it are published one earlier.
constexpr int published(int channel) { return channel > kernels::kTrust ? channel - 1 : channel; }

/// A published plane holds the field, and below it one row for the method's findings, so that they come down together.
template <class View>
View field_part(View plane) {
  --plane.height;
  return plane;
}

template <class View>
View findings_part(const View& plane) {
  return {plane.row(plane.height - 1), 1, 1, Findings::kChannels, plane.stride, plane.channel_stride};
}

}  // namespace

Pipeline::Pipeline(Executor& executor, Size frame, const PivSettings& settings)
    : executor_(executor),
      input_(frame, check_settings(frame, settings)),
      sums_evidence_(settings.method != PivMethod::kVariational),
      method_(make_method(executor, input_.size(), settings)),
      frames_(executor, input_.size(), method_->needs()),
      masked_nodes_(executor, size_of(method_->result())),
      unmasked_(executor, {1, 1}) {
  const In result = method_->result();
  if (settings.anchor == Anchor::kFirst) anchored_ = Plane(executor, size_of(result), result.channels);
  for (Slot& slot : slots_) {
    slot.published = Plane(executor, {result.width, result.height + 1}, published(result.channels));
    slot.transfer = executor.transfer(input_.size(), slot.published);
  }

  arrays_ = {{Result::kU, &Field::u}, {Result::kV, &Field::v}, {Result::kCorrelation, &Field::correlation}};
  if (settings.method == PivMethod::kFft) {
    arrays_.emplace_back(Result::kPeakRatio, &Field::peak_ratio);
  } else {
    arrays_.insert(arrays_.end(), {{Result::kSigma, &Field::sigma_u}, {Result::kSigma + 1, &Field::sigma_v}});
  }
  if (settings.report_windows) {
    arrays_.insert(arrays_.end(), {{Result::kWindow, &Field::window_major},
                                   {Result::kWindow + 1, &Field::window_minor},
                                   {Result::kWindow + 2, &Field::window_angle}});
  }
  for (auto& array : arrays_) array.first = published(array.first);
  field_.grid = method_->grid();
  field_.grid.x0 += input_.region().x;
  field_.grid.y0 += input_.region().y;
  size_arrays(arrays_, field_);
  if (method_->takes_warm_start()) warm_start_.reserve(field_.grid.size());
  for (auto& by_start : methods_) {
    for (const Start start : {Start::kSearch, Start::kWarm, Start::kCloseWarm, Start::kAdding}) {
      by_start[static_cast<int>(start)] = executor.routine(
          [this, start] { start == Start::kSearch ? method_->run(frames_) : method_->run_warm(frames_, start); });
    }
  }
  routine(Start::kSearch).record();
}

Routine& Pipeline::routine(Start start) { return *methods_[frames_.swapped() ? 1 : 0][static_cast<int>(start)]; }

/// A sequence has its two frames in either order.
void Pipeline::record_sequence() {
  for (int order = 0; order < 2; ++order) {
    routine(Start::kSearch).record();
    if (method_->takes_warm_start()) {
      for (const Start start : {Start::kWarm, Start::kCloseWarm}) routine(start).record();
    }
    frames_.swap();
  }
}

void Pipeline::run_method(Start start) { routine(start).run(); }

void Pipeline::set_mask(const ImageView* mask) {
  input_.set_mask(mask);
  can_go_on_ = false;
  const auto masked = [&](int x, int y) { return input_.masked(x, y); };
  frames_.set_mask(mask == nullptr ? std::function<bool(int, int)>() : masked);
  // A node lies where four pixels meet, and is masked if any of them is.
  const Grid nodes = method_->grid();
  masked_nodes_.assign([&](int column, int row) {
    const int x = static_cast<int>(nodes.x(column));
    const int y = static_cast<int>(nodes.y(row));
    return masked(x, y) || masked(x + 1, y) || masked(x, y + 1) || masked(x + 1, y + 1);
  });
}

void Pipeline::require_idle() const {
  if (under_way_ > 0) throw InvalidArgument("collect the submitted pairs first");
}

std::array<ImageView, 2> Pipeline::send_pair(Transfer& transfer, const ImageView& a, const ImageView& b) {
  const ImageView first = input_.checked(a, "frame a");
  return send(executor_, transfer, first, input_.checked(b, "frame b"));
}

void Pipeline::publish(const Out& to) {
  executor_.stage("output");
  In result = method_->result();
  if (anchored_.data != nullptr) {
    executor_.launch(kernels::Reanchor{anchored_, result, static_cast<float>(0.5 / method_->grid().spacing)});
    result = anchored_;
  }
  const Out field = field_part(to);
  const int rest = result.channels - Result::kFlag;
  const In findings = method_->findings();
  executor_.launch_each(findings.data != nullptr ? 3 : 2, [&](int part) -> kernels::Publish {
    if (part == 0) return {field.slice(0, 2), result, masked_nodes_};
    if (part == 1)
      return {field.slice(published(Result::kFlag), rest), result.slice(Result::kFlag, rest), masked_nodes_, 0};
    return {findings_part(to), findings, unmasked_};
  });
}

void Pipeline::fetch(Slot& slot) {
  publish(slot.published);
  slot.transfer->fetch(slot.published);
  executor_.stage(nullptr);
  ++under_way_;
}

void Pipeline::measure(const ImageView& a, const ImageView& b, Start start) {
  const auto [first, second] = send_pair(*next_slot().transfer, a, b);
  frames_.reset();
  frames_.set_pair(first, second);
  if (a.is_on_device()) executor_.finish();  // the caller may reuse them
  run_method(start);
}

void Pipeline::submit(const ImageView& a, const ImageView& b) {
  if (under_way_ == slots_.size()) throw InvalidArgument("two pairs are under way: collect one first");
  measure(a, b, Start::kSearch);
  can_go_on_ = true;
  warm_start_.forget();
  fetch(next_slot());
}

const Field& Pipeline::collect() {
  if (under_way_ == 0) throw InvalidArgument("there is no submitted pair to collect");
  Transfer& transfer = *slots_[oldest_].transfer;
  --under_way_;
  oldest_ = under_way_ == 0 ? 0 : (oldest_ + 1) % slots_.size();
  const In fetched = transfer.wait();
  copy_result(executor_, field_part(fetched), arrays_, field_, published(Result::kFlag));
  const In findings = findings_part(fetched);
  field_.hot_pixel_share = findings(0, 0, Findings::kHotShare);
  field_.static_share = findings(0, 0, Findings::kStaticShare);
  field_.unfinished_share = findings(0, 0, Findings::kUnfinishedShare);
  field_.background_learnt = findings(0, 0, Findings::kLearnt) > 0;
  edited_ = field_.hot_pixel_share + field_.static_share + findings(0, 0, Findings::kStripes) > 0;
  troubled_ = findings(0, 0, Findings::kTroubled) > 0;
  return field_;
}

const Field& Pipeline::process(const ImageView& a, const ImageView& b) {
  require_idle();
  submit(a, b);
  return collect();
}

const Field& Pipeline::fetch_and_collect() {
  fetch(next_slot());
  return collect();
}

void Pipeline::restore_frames() {
  if (edited_) method_->static_content()->restore();
}

const Field& Pipeline::process_next(const ImageView& next) {
  require_idle();
  require(can_go_on_, "there is no last frame to go on from: process a pair first");
  const ImageView frame = input_.checked(next, "the next frame");
  record_sequence();
  const ImageView sent = send(executor_, *next_slot().transfer, frame, frame)[0];
  restore_frames();
  frames_.swap();
  frames_.set_second(sent);
  // A pair like one that needed hypotheses would search again anyway.
  const Start start = method_->takes_warm_start() ? warm_start_.begin(field_, !troubled_) : Start::kSearch;
  if (start != Start::kSearch) {
    run_method(start);
    if (warm_start_.follows(fetch_and_collect())) return field_;
    restore_frames();
  }
  run_method();
  warm_start_.follows(fetch_and_collect());
  return field_;
}

void Pipeline::run_ensemble(int pairs, const Frames::Loader& load) {
  require(sums_evidence_, "the variational method iterates on one pair, and cannot take an ensemble");
  require(pairs >= 1, "an ensemble needs at least one pair");
  can_go_on_ = false;
  frames_.set_ensemble(pairs, load);
  method_->run(frames_);
}

void Pipeline::measure_resident(int pairs, const Frames::Loader& load) {
  if (pairs != 1) return run_ensemble(pairs, load);
  const auto [a, b] = load(0);
  frames_.reset();
  frames_.set_pair(a, b);
  run_method();
}

Frames::Loader Pipeline::sending(const PairLoader& load) {
  return [this, &load, on_device = false, turn = std::size_t{0}](int index) mutable {
    if (on_device) executor_.finish();  // the loader may reuse the last pair's memory
    const auto [a, b] = load(index);
    on_device = a.is_on_device();
    return send_pair(*slots_[turn++ % slots_.size()].transfer, a, b);
  };
}

const Field& Pipeline::process_ensemble(int pairs, const PairLoader& load) {
  require_idle();
  const Frames::Loader send_one = sending(load);
  run_ensemble(pairs, send_one);
  return fetch_and_collect();
}

Background& Pipeline::background() {
  require(method_->static_content() != nullptr, "only the adaptive method learns a background");
  return method_->static_content()->background();
}

/// The sample has frames of its own, so that a sequence can go on from the last pair.
void Pipeline::learn_resident(int pairs, const Frames::Loader& load) {
  Background& learnt = background();
  Frames sample(executor_, input_.size(), {});
  if (frames_.has_mask()) sample.set_mask([&](int x, int y) { return input_.masked(x, y); });
  learnt.learn(sample, pairs, load);
  executor_.stage(nullptr);
}

void Pipeline::learn_background(int pairs, const PairLoader& load) {
  require_idle();
  learn_resident(pairs, sending(load));
}

DeviceField Pipeline::process_on_device(const ImageView& a, const ImageView& b, void* stream) {
  require_idle();
  const ImageView first = input_.cropped(a, "frame a");
  const ImageView second = input_.cropped(b, "frame b");
  executor_.follow(stream, first, second);
  can_go_on_ = false;
  frames_.reset();
  frames_.set_pair(first, second);
  run_method();
  publish(next_slot().published);
  const In result = next_slot().published;
  executor_.stage(nullptr);
  executor_.lead(stream);
  const bool has_sigma = !field_.sigma_u.empty();
  return {.grid = field_.grid,
          .stride = result.stride,
          .u = result.row(0, Result::kU),
          .v = result.row(0, Result::kV),
          .flag = result.row(0, published(Result::kFlag)),
          .correlation = result.row(0, published(Result::kCorrelation)),
          .sigma_u = has_sigma ? result.row(0, published(Result::kSigma)) : nullptr,
          .sigma_v = has_sigma ? result.row(0, published(Result::kSigma + 1)) : nullptr};
}

}  // namespace eddyline
