#include "app/frames.hpp"

#include "app/source/masks.hpp"
#include "io/frames/sequence.hpp"

namespace eddyline::app {
namespace {

OwnedImage owned(const io::Image& image) {
  return {image.path.string(), image.view(), std::make_shared<cv::Mat>(image.pixels)};
}

}  // namespace

struct FrameSequence::Impl {
  Impl(const std::vector<std::string>& inputs, io::Channel channel) : list({inputs.begin(), inputs.end()}, channel) {}
  io::FrameList list;
  io::FrameReader reader{list};
};

FrameSequence::FrameSequence(const std::vector<std::string>& inputs, const std::string& channel)
    : impl_(std::make_unique<Impl>(inputs, channel.empty() ? io::Channel() : io::Channel::named(channel))) {}
FrameSequence::~FrameSequence() = default;

int FrameSequence::size() const { return static_cast<int>(impl_->list.frames().size()); }

std::vector<double> FrameSequence::times() const {
  std::vector<double> seconds;
  for (const io::Frame& frame : impl_->list.frames()) {
    const std::optional<double> time = impl_->list.time(frame);
    if (!time || frame.file > 0) return {};
    seconds.push_back(*time);
  }
  return seconds;
}

std::string FrameSequence::check_as_series() const {
  if (size() < 2) return {};
  return io::pair_frames(impl_->list, {.pairing = io::Pairing::kConsecutive}, io::Pairing::kAuto).list.caution();
}

OwnedImage FrameSequence::read(int index) { return owned(impl_->reader.read(impl_->list.frames().at(index))); }

OwnedImage read_mask(const std::string& path) { return owned(io::read_mask(path)); }

OwnedImage polygon_mask(const std::vector<std::string>& polygons, Size frame) {
  cv::Mat1b mask = cv::Mat1b::zeros(frame.height, frame.width);
  for (const std::string& text : polygons) fill_polygons({polygon_of(text)}, mask);
  return owned({"polygon", mask});
}

}  // namespace eddyline::app
