#include "app/frames.hpp"

#include "io/frames/sequence.hpp"

namespace eddyline::app {
namespace {

OwnedImage owned(const io::Image& image) {
  return {image.path.string(), image.view(), std::make_shared<cv::Mat>(image.pixels)};
}

}  // namespace

struct FrameSequence::Impl {
  explicit Impl(const std::vector<std::string>& inputs) : list({inputs.begin(), inputs.end()}) {}
  io::FrameList list;
  io::FrameReader reader{list};
};

FrameSequence::FrameSequence(const std::vector<std::string>& inputs) : impl_(std::make_unique<Impl>(inputs)) {}
FrameSequence::~FrameSequence() = default;

int FrameSequence::size() const { return static_cast<int>(impl_->list.frames().size()); }
OwnedImage FrameSequence::read(int index) { return owned(impl_->reader.read(impl_->list.frames().at(index))); }

OwnedImage read_mask(const std::string& path) { return owned(io::read_image(path)); }

}  // namespace eddyline::app
