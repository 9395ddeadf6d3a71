#include "app/source/masks.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <opencv2/imgproc.hpp>

namespace eddyline::app {
namespace {

void warn_if_uniform(const std::string& name, const cv::Mat1b& excluded, Observer& observer) {
  const auto count = static_cast<std::size_t>(cv::countNonZero(excluded));
  if (count == 0) observer.warning(name + ": the mask covers nothing");
  if (count == excluded.total())
    observer.warning(
        name +
        ": the mask covers everything; only its zero pixels are measured, or with --invert-mask only the others");
}

}  // namespace

void fill_polygons(const std::vector<Polygon>& polygons, cv::Mat1b& mask) {
  constexpr int kFractionBits = 8;
  for (const Polygon& polygon : polygons) {
    std::vector<cv::Point> corners(polygon.size());
    std::ranges::transform(polygon, corners.begin(),
                           [](Corner corner) { return cv::Point2d(corner.x, corner.y) * (1 << kFractionBits); });
    cv::fillPoly(mask, std::vector<std::vector<cv::Point>>{corners}, 255, cv::LINE_8, kFractionBits);
  }
}

Masks::Masks(const ViewSettings& view, bool inverted, const io::Sequence* sequence, io::Image first,
             const Compute& compute, Observer& observer)
    : sequence_(sequence), observer_(observer), first_(std::move(first)), inverted_(inverted) {
  if (view.mask.empty() && view.polygons.empty()) return;
  fixed_ = cv::Mat1b::zeros(first_.pixels.size());
  fill_polygons(view.polygons, fixed_);
  if (view.mask.empty()) return;
  if (view.mask == kAutoMask) {
    find_unseeded(compute);
    return;
  }
  reader_.emplace(list_.emplace(std::vector<io::Path>{view.mask}), io::FrameReader::kMask);
  stamps_ = io::stamps_of(list_->files());
  const auto count = std::ssize(list_->frames());
  if (!moving()) {
    warn_if_uniform(view.mask, add(list_->frames()[0], fixed_), observer);
  } else if (sequence == nullptr) {
    throw io::FileError(view.mask, "live frames take one mask for all");
  } else if (count != sequence->all_pairs && count != std::ssize(sequence->list.frames())) {
    throw io::FileError(
        view.mask,
        fmt::format("there are {} masks for {} pairs of {} frames; give one for all, for each pair, or for each frame",
                    count, sequence->all_pairs, sequence->list.frames().size()));
  }
}

void Masks::find_unseeded(const Compute& compute) {
  try {
    const Solution found = segment(first_.view(), {}, compute);
    fixed_.setTo(255, inverted_ ? io::matrix_of(found.image) == 0 : io::matrix_of(found.image) != 0);
    if (!found.convergence.converged)
      observer_.warning("the automatic mask did not converge; look at it with eddyline segment");
  } catch (const InvalidImage& error) {
    throw io::FileError(first_.path, error.what());
  }
}

cv::Mat1b Masks::add(const io::Frame& frame, cv::Mat1b& mask) {
  const io::Image image = reader_->read(frame);
  io::require_unchanged(list_->files()[frame.file], stamps_[frame.file]);
  io::require_same_size(first_, image);
  cv::Mat1b excluded = inverted_ ? cv::Mat(~image.pixels) : image.pixels;
  mask |= excluded;
  return excluded;
}

cv::Mat1b Masks::of(const io::Pair& pair) {
  if (!moving()) return fixed_;
  cv::Mat1b mask = fixed_.clone();
  const std::vector<io::Frame>& masks = list_->frames();
  if (std::ssize(masks) == sequence_->all_pairs) {
    add(masks[pair.number - 1], mask);
    return mask;
  }
  for (const io::Frame& frame : pair.frames) add(masks[sequence_->list.place_of({frame.file, frame.page})], mask);
  return mask;
}

}  // namespace eddyline::app
