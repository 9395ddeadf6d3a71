#include "app/live/preparation.hpp"

#include "app/prepare/background.hpp"
#include "app/prepare/objects.hpp"
#include "app/source/masks.hpp"
#include "core/base/checks.hpp"
#include "io/calibration/camera_file.hpp"

namespace eddyline::app {

LivePreparation::LivePreparation(const LiveJob& job, const io::Image& first, Observer& observer)
    : settings_(job.preparation), first_(first), units_(job.units), region_({}, first.pixels.size()) {
  const ViewSettings& view = settings_.views[0];
  units_.frame = first.size();
  fixed_mask_ = Masks(view, settings_.invert_mask, nullptr, first, job.compute, observer).fixed();
  if (!settings_.cameras.empty()) {
    const Camera camera = io::read_camera(settings_.cameras[0], first.size());
    io::require_frame_of(camera, settings_.cameras[0], first);
    const Rectification on = rectification_of(std::span(&camera, 1), units_.scale, job.piv.roi);
    units_.place(on);
    rectifier_.emplace(camera, on, job.compute, job.piv.roi);
    region_ = {0, 0, on.size.width, on.size.height};
  } else if (const auto& roi = job.piv.roi) {
    require(std::min(roi->width, roi->height) >= kMinFrameSide && std::min(roi->x, roi->y) >= 0 &&
                roi->x <= region_.width - roi->width && roi->y <= region_.height - roi->height,
            ("the region of interest needs at least 32 pixels on each side, and must not reach outside the frame of " +
             size_text(first.size()) + " pixels")
                .c_str());
    region_ = {roi->x, roi->y, roi->width, roi->height};
  }
  for (int side = 0; side < 2; ++side) {
    const std::string& wanted = view.background_of(side);
    if (is_estimated(wanted)) {
      running_[side].emplace(wanted == kMinimumBackground);
    } else if (!wanted.empty()) {
      const cv::Mat given = read_background(wanted, side, first, {});
      backgrounds_[side] = (rectifier_ ? rectifier_->frame(given) : given)(region_);
    }
  }
}

std::optional<cv::Mat> LivePreparation::stabilised(const cv::Mat& raw) {
  constexpr std::size_t kSample = 12;  // frames: fewer often cannot tell a wall from the fluid
  if (!scene_) sample_.push_back(raw);
  if (!scene_ && sample_.size() < kSample) return std::nullopt;
  if (!scene_) scene_ = static_scene_of(std::exchange(sample_, {}), first_.path);
  return scene_->stabilised(raw);
}

LivePreparation::Prepared LivePreparation::prepare(const cv::Mat& raw, int exposure) {
  io::require_same_size(first_, {first_.path, raw});
  const std::optional<cv::Mat> steady = settings_.stabilise ? stabilised(raw) : raw;
  if (!steady) return {};
  Prepared frame{{}, rectifier_ ? rectifier_->frame(*steady) : *steady};
  if (settings_.mask_objects) {
    const cv::Rect part = rectifier_ ? cv::Rect({}, raw.size()) : region_;
    frame.objects = cv::Mat1b::zeros(raw.size());
    find_objects((*steady)(part)).copyTo(frame.objects(part));
  }
  frame.measured = less_background(frame.shown(region_), backgrounds_[exposure]);
  return frame;
}

void LivePreparation::learn(const Prepared& frame, int exposure) {
  if (std::optional<RunningBackground>& running = running_[exposure])
    backgrounds_[exposure] = running->add(frame.shown(region_));
}

cv::Mat1b LivePreparation::raw_mask(const std::array<cv::Mat1b, 2>& objects) const {
  return united(fixed_mask_, united(objects[0], objects[1]));
}

cv::Mat1b LivePreparation::mask(const cv::Mat1b& raw_mask, const std::vector<Polygon>& polygons) {
  cv::Mat1b drawn;
  if (!polygons.empty()) fill_polygons(polygons, drawn = cv::Mat1b::zeros(units_.frame.height, units_.frame.width));
  const cv::Mat1b whole = united(rectifier_ ? rectifier_->mask(raw_mask) : raw_mask, drawn);
  return whole.empty() ? whole : whole(region_);
}

}  // namespace eddyline::app
