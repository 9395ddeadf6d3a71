#include "piv/pipeline.hpp"

#include <algorithm>
#include <cmath>
#include <string>

#include "piv/checks.hpp"

namespace eddyline {
namespace {

using kernels::Result;

constexpr float kLargestPixel = 1e15F;  // sums of its square stay finite

std::unique_ptr<Method> make_method(Executor& executor, Size frame, const PivSettings& settings) {
  if (settings.method == PivMethod::kFft) return make_fft_method(executor, frame, settings);
  if (settings.method == PivMethod::kVariational) return make_variational_method(executor, frame, settings);
  return make_adaptive_method(executor, frame, settings);
}

template <class Pixel>
const Pixel* row_of(const ImageView& image, int y) {
  return reinterpret_cast<const Pixel*>(static_cast<const std::byte*>(image.data()) + y * image.stride());
}

bool is_set(const ImageView& mask, int x, int y) {
  if (mask.type() == PixelType::kUint8) return row_of<std::uint8_t>(mask, y)[x] != 0;
  if (mask.type() == PixelType::kUint16) return row_of<std::uint16_t>(mask, y)[x] != 0;
  return row_of<float>(mask, y)[x] != 0;
}

}  // namespace

Pipeline::Pipeline(Executor& executor, Size frame, const PivSettings& settings)
    : executor_(executor),
      frame_(frame),
      region_(check_settings(frame, settings)),
      sums_evidence_(settings.method != PivMethod::kVariational),
      method_(make_method(executor, region_size(), settings)),
      frames_(executor, region_size(), method_->needs()),
      masked_nodes_(executor, size_of(method_->result())),
      routine_(executor.routine([this] { method_->run(frames_); })) {
  const In result = method_->result();
  if (settings.anchor == Anchor::kFirst) anchored_ = Plane(executor, size_of(result), result.channels);
  for (Slot& slot : slots_) {
    slot.published = Plane(executor, size_of(result), result.channels);
    slot.port = executor.port(region_size(), slot.published);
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
  field_.grid = method_->grid();
  field_.grid.x0 += region_.x;
  field_.grid.y0 += region_.y;
  field_.flag.resize(field_.grid.size());
  for (const auto& [channel, array] : arrays_) (field_.*array).resize(field_.grid.size());
}

ImageView Pipeline::cropped(const ImageView& image, const char* name) const {
  check_layout(image, frame_, name);
  return {row_of<std::byte>(image, region_.y) + region_.x * image.pixel_bytes(), image.type(), region_size(),
          image.stride()};
}

void Pipeline::check_finite(const ImageView& image, const char* name) const {
  if (image.type() != PixelType::kFloat32) return;
  for (int y = 0; y < region_.height; ++y) {
    const auto* row = row_of<float>(image, y);
    int good = 0;
    for (int x = 0; x < region_.width; ++x) good += std::fabs(row[x]) <= kLargestPixel ? 1 : 0;
    for (int x = 0; good < region_.width && x < region_.width; ++x) {
      if (std::fabs(row[x]) <= kLargestPixel || (!mask_.empty() && mask_[std::size_t{1} * y * region_.width + x]))
        continue;
      throw InvalidImage(
          std::string(name) + " has a pixel that is " + (std::isnan(row[x]) ? "NaN" : "infinite or beyond 1e15") +
          " at x = " + std::to_string(region_.x + x) + ", y = " + std::to_string(region_.y + y) + "; mask such pixels");
    }
  }
}

void Pipeline::set_mask(const ImageView* mask) {
  std::vector<bool> pixels;
  if (mask != nullptr) {
    const ImageView inside = cropped(*mask, "the mask");
    for (int y = 0; y < region_.height; ++y) {
      for (int x = 0; x < region_.width; ++x) pixels.push_back(is_set(inside, x, y));
    }
  }
  mask_ = std::move(pixels);
  const auto masked = [&](int x, int y) { return !mask_.empty() && mask_[std::size_t{1} * y * region_.width + x]; };
  frames_.set_mask(mask_.empty() ? std::function<bool(int, int)>() : masked);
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

std::array<ImageView, 2> Pipeline::send(Port& port, const ImageView& a, const ImageView& b) {
  const ImageView first = cropped(a, "frame a");
  const ImageView second = cropped(b, "frame b");
  check_finite(first, "frame a");
  check_finite(second, "frame b");
  executor_.stage("input");
  return port.send(first, second);
}

void Pipeline::publish(const Out& to) {
  executor_.stage("output");
  In result = method_->result();
  if (anchored_.data != nullptr) {
    executor_.launch(kernels::AnchorAtFirst{anchored_, result, static_cast<float>(field_.grid.spacing)});
    result = anchored_;
  }
  executor_.launch(kernels::Publish{to, result, masked_nodes_});
}

void Pipeline::fetch(Slot& slot) {
  publish(slot.published);
  slot.port->fetch(slot.published);
  executor_.stage(nullptr);
  ++under_way_;
}

void Pipeline::submit(const ImageView& a, const ImageView& b) {
  if (under_way_ == slots_.size()) throw InvalidArgument("two pairs are under way: collect one first");
  const auto [first, second] = send(*next_slot().port, a, b);
  frames_.set_pair(first, second);
  routine_->run();
  fetch(next_slot());
}

const Field& Pipeline::collect() {
  if (under_way_ == 0) throw InvalidArgument("there is no submitted pair to collect");
  Port& port = *slots_[oldest_].port;
  --under_way_;
  oldest_ = under_way_ == 0 ? 0 : (oldest_ + 1) % slots_.size();
  const In result = port.wait();
  for (int y = 0; y < result.height; ++y) {
    const std::size_t start = field_.grid.index(0, y);
    for (const auto& [channel, array] : arrays_)
      std::copy_n(result.row(y, channel), result.width, &(field_.*array)[start]);
    const float* flags = result.row(y, Result::kFlag);
    std::transform(flags, flags + result.width, &field_.flag[start],
                   [](float flag) { return static_cast<Flag>(static_cast<int>(flag)); });
  }
  return field_;
}

const Field& Pipeline::process(const ImageView& a, const ImageView& b) {
  require_idle();
  submit(a, b);
  return collect();
}

const Field& Pipeline::process_ensemble(int pairs, const PivEngine::PairLoader& load) {
  require_idle();
  if (!sums_evidence_)
    throw InvalidArgument("the variational method iterates on one pair, and cannot take an ensemble");
  if (pairs < 1) throw InvalidArgument("an ensemble needs at least one pair");
  const Frames::Loader send_pair = [&](int index) {
    const auto [a, b] = load(index);
    return send(*slots_[index % slots_.size()].port, a, b);
  };
  frames_.set_ensemble(pairs, send_pair);
  method_->run(frames_);
  fetch(next_slot());
  return collect();
}

DeviceField Pipeline::process_on_device(const ImageView& a, const ImageView& b, void* stream) {
  require_idle();
  const ImageView first = cropped(a, "frame a");
  const ImageView second = cropped(b, "frame b");
  executor_.follow(stream, first, second);
  frames_.set_pair(first, second);
  routine_->run();
  const Out result = next_slot().published;
  publish(result);
  executor_.stage(nullptr);
  executor_.lead(stream);
  const bool has_sigma = !field_.sigma_u.empty();
  return {.grid = field_.grid,
          .stride = result.stride,
          .u = result.row(0, Result::kU),
          .v = result.row(0, Result::kV),
          .flag = result.row(0, Result::kFlag),
          .correlation = result.row(0, Result::kCorrelation),
          .sigma_u = has_sigma ? result.row(0, Result::kSigma) : nullptr,
          .sigma_v = has_sigma ? result.row(0, Result::kSigma + 1) : nullptr};
}

}  // namespace eddyline
