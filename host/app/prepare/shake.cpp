// Tiles of one frame that recur in the others become landmarks. Landmarks that move as one body form a layer, and a
// layer that shows too few signs of being fluid is the static scene. shake/verdict.hpp names the signs.
#include "app/prepare/shake.hpp"

#include <algorithm>
#include <cstddef>
#include <memory>
#include <opencv2/core.hpp>
#include <optional>
#include <utility>
#include <vector>

#include "app/prepare/shake/alignment.hpp"
#include "app/prepare/shake/interpolation.hpp"
#include "app/prepare/shake/landmarks.hpp"
#include "app/prepare/shake/layers.hpp"
#include "app/prepare/shake/motion.hpp"
#include "app/prepare/shake/search.hpp"
#include "app/prepare/shake/survey.hpp"
#include "app/prepare/shake/verdict.hpp"

namespace eddyline::app {

struct StaticScene::Scene {
  shaking::Tiling tiling;
  shaking::BlockSpectra blocks;
  shaking::Layer layer;
};

StaticScene::StaticScene(const std::vector<cv::Mat>& sample) {
  // A few landmarks tell whether the camera shakes. Only then is it worth following many, for their precision.
  constexpr std::size_t kFew = 32;
  constexpr std::size_t kMany = 400;
  const auto unlike = [&](const cv::Mat& frame) { return frame.size() != sample[0].size(); };
  if (sample.size() < 2 || std::ranges::any_of(sample, unlike)) return;
  const shaking::Tiling tiling(sample[0].size());
  if (std::min(tiling.size.width, tiling.size.height) < shaking::Tiling::kSmallestSide) return;

  const shaking::Sample usable = shaking::without_blank_frames(sample, tiling);
  if (usable.frames.size() < 2) return;
  shaking::Survey survey(usable);
  if (!survey.has_landmarks()) return;
  shaking::BlockSpectra blocks = shaking::blocks_of(survey.candidates(), tiling);
  std::optional<shaking::Layer> layer = survey.static_layer(blocks, kFew);
  if (layer && layer->shake > kNoticeableShake / 2) layer = survey.static_layer(blocks, kMany);
  if (layer) scene_ = std::make_shared<Scene>(Scene{tiling, std::move(blocks), std::move(*layer)});
}

double StaticScene::shake() const { return scene_ ? scene_->layer.shake : 0; }

std::optional<cv::Mat> StaticScene::stabilised(const cv::Mat& frame) const {
  constexpr double kFewestShare = 0.2;  // the share of the landmarks that must be found; fewer may agree by chance
  if (!scene_ || frame.size() != scene_->tiling.frame) return {};
  const auto& [tiling, blocks, layer] = *scene_;
  const shaking::BinnedFrame binned(frame, tiling);
  shaking::LandmarkFinder finder(frame, binned, blocks, tiling);
  std::vector<shaking::Track> tracks;
  for (std::size_t k = 0; k < layer.landmarks.size(); ++k) {
    const shaking::Sighting seen = finder.find(layer.landmarks[k]);
    if (seen.found()) tracks.push_back({k, tiling.centre_at(layer.landmarks[k].corner), {seen}});
  }
  const std::vector<shaking::Track> agreed = shaking::take_rigid_group(tracks);
  const std::optional<shaking::MotionFit> fitted = shaking::fit_motion(agreed, 0, layer.terms, tiling.frame);
  if (!fitted || agreed.size() < kFewestShare * layer.landmarks.size()) return {};
  return shaking::resampled(frame, fitted->motion, {tiling.frame, layer.mean});
}

}  // namespace eddyline::app
