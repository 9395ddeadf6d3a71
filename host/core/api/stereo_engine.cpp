// What camera.hpp and stereo.hpp declare, on a back end.
#include "core/api/backends.hpp"
#include "core/methods/piv/checks.hpp"
#include "core/methods/stereo/sheet_finder.hpp"

namespace eddyline {

std::array<double, 2> project(const Camera& camera, const std::array<double, 3>& point) {
  return CameraProjector(camera)(point);
}

class Dewarper::Impl {
 public:
  Impl(const Camera& camera, const Rectification& rectification, const Compute& compute)
      : backend_(choose_backend(compute)),
        dewarped_(*backend_.executor, rectification.size),
        dewarping_(*backend_.executor, camera, rectification, 1, 0) {}

  ImageView process(const ImageView& frame) {
    dewarping_.input().cropped(frame, "the frame");
    dewarping_.run(dewarped_, frame, frame);
    backend_.executor->stage(nullptr);
    pixels_ = download(*backend_.executor, dewarped_);
    return {pixels_.data(), dewarped_.size()};
  }

  ImageView mask(const std::optional<ImageView>& drawn) {
    dewarping_.input().set_mask(drawn ? &*drawn : nullptr);
    mask_.assign(std::size_t{1} * dewarped_.width * dewarped_.height, 0);
    dewarping_.exclude(mask_);
    return {mask_.data(), dewarped_.size()};
  }

 private:
  ChosenBackend backend_;
  Plane dewarped_;
  Dewarping dewarping_;
  std::vector<float> pixels_;
  std::vector<std::uint8_t> mask_;
};

Dewarper::Dewarper(const Camera& camera, const Rectification& rectification, const Compute& compute) {
  check_region(rectification.size, {});
  require(rectification.scale > 0, "the rectification's scale must be positive");
  impl_ = std::make_unique<Impl>(camera, rectification, compute);
}
Dewarper::~Dewarper() = default;
Dewarper::Dewarper(Dewarper&& other) noexcept = default;
Dewarper& Dewarper::operator=(Dewarper&& other) noexcept = default;

ImageView Dewarper::process(const ImageView& frame) { return impl_->process(frame); }
ImageView Dewarper::mask(const std::optional<ImageView>& drawn) { return impl_->mask(drawn); }

class StereoEngine::Impl : public Running<StereoPipeline> {
  using Running::Running;
};

StereoEngine::StereoEngine(const Camera& left, const Camera& right, const PivSettings& settings,
                           std::optional<double> scale, const Compute& compute) {
  require(settings.anchor == Anchor::kMiddle && !settings.incompressible && !settings.report_windows,
          "stereo anchors its vectors in the middle, penalises no divergence, and reports no windows");
  require(left.sheet == right.sheet, "the two cameras state different sheets: self-calibrate them together");
  const CameraPair cameras{left, right};
  const Rectification rectification = rectification_of(cameras, scale, settings.roi);
  check_views(cameras, rectification);
  PivSettings rectified = settings;
  rectified.roi.reset();
  impl_ = std::make_unique<Impl>(rectification.size, rectified, compute, cameras, rectification, settings.roi);
}
StereoEngine::~StereoEngine() = default;
StereoEngine::StereoEngine(StereoEngine&& other) noexcept = default;
StereoEngine& StereoEngine::operator=(StereoEngine&& other) noexcept = default;

void StereoEngine::set_masks(const std::optional<ImageView>& left, const std::optional<ImageView>& right) {
  impl_->pipeline->set_masks({left, right});
}

void StereoEngine::learn_background(int pairs, const PairLoader& left, const PairLoader& right) {
  impl_->pipeline->learn_background(pairs, {std::cref(left), std::cref(right)});
}

const Field& StereoEngine::process(const ImageView& left_a, const ImageView& left_b, const ImageView& right_a,
                                   const ImageView& right_b) {
  return process_ensemble(
      1, [&](int /*pair*/) { return std::pair(left_a, left_b); },
      [&](int /*pair*/) { return std::pair(right_a, right_b); });
}

const Field& StereoEngine::process_ensemble(int pairs, const PairLoader& left, const PairLoader& right) {
  return impl_->pipeline->process(pairs, {std::cref(left), std::cref(right)});
}

const Field& StereoEngine::combine(const Field& left, const Field& right) {
  return impl_->pipeline->combine(left, right);
}

const Rectification& StereoEngine::rectification() const { return impl_->pipeline->rectification(); }
const Grid& StereoEngine::grid() const { return impl_->pipeline->grid(); }
const BackendInfo& StereoEngine::backend() const { return impl_->backend.info; }

SheetFit find_sheet(const Camera& left, const Camera& right, int instants, const PairLoader& load,
                    const Compute& compute) {
  return find_sheet(*choose_backend(compute).executor, {left, right}, instants, load);
}

}  // namespace eddyline
