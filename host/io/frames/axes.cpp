#include "io/frames/axes.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "io/frames/pixels.hpp"

namespace eddyline::io {

Channel Channel::named(const std::string& word) {
  if (word == "all") return {.all = true};
  Channel channel{word == "red" ? 1 : word == "green" ? 2 : word == "blue" ? 3 : 0};
  channel.is_colour = channel.number > 0;
  const char* end = word.data() + word.size();
  if (channel.number == 0 && (std::from_chars(word.data(), end, channel.number).ptr != end || channel.number < 1))
    throw InvalidArgument(word + " is not red, green, blue, all, or a number from 1");
  return channel;
}

}  // namespace eddyline::io

namespace eddyline::camera {

FramePlanes::FramePlanes(const io::Path& path, std::vector<Axis> axes, io::Channel channel) {
  std::erase_if(axes, [](const Axis& axis) { return axis.length == 1; });
  std::int64_t planes = 1;
  for (const Axis& axis : axes) {
    if (axis.length < 1) throw io::FileError(path, "the file holds no frame");
    if (axis.length > kMostFrames || (planes *= axis.length) > kMostFrames)
      throw io::FileError(path, fmt::format("it has more than {} planes", kMostFrames));
  }
  count_ = static_cast<int>(planes);
  are_channels_ = !channel.all && channel.only_file && channel.number == 0 && axes.size() == 1 && axes[0].name == 'C';
  if (channel.all || are_channels_) return;

  count_ = 1;
  for (const Axis& axis : axes) {
    planes /= axis.length;
    if (axis.name == 'C') {
      if (channel.number < 1 || channel.number > axis.length) {
        throw InvalidArgument(
            fmt::format("{}: it has {} channels; give --channel with a number from 1 to {}, or "
                        "--channel all if they are exposures",
                        path.string(), axis.length, axis.length));
      }
      first_ += (channel.number - 1) * planes;
    } else if (count_ == 1) {
      count_ = static_cast<int>(axis.length);
      step_ = planes;
      follow_time_ = axis.name == 'T';
    } else {
      throw InvalidArgument(
          fmt::format("{}: it has {} x {} times and slices; save one slice, or give --channel all to "
                      "take every plane as a frame",
                      path.string(), count_, axis.length));
    }
  }
}

ArrayLayout::ArrayLayout(const io::Path& path, std::vector<std::int64_t> shape, io::Channel channel) {
  if (shape.size() > 2 && (shape.back() == 1 || shape.back() == 3 || shape.back() == 4)) {
    colours = static_cast<int>(shape.back());
    shape.pop_back();
  }
  if (shape.size() < 2 || shape.size() > 4)
    throw io::FileError(path,
                        "the array's axes must be (y, x), (time, y, x) or (time, channel, y, x), and then any colours");
  const cv::Size size = checked_size(path, shape.back(), shape[shape.size() - 2]);
  width = size.width;
  height = size.height;
  outer.assign(shape.begin(), shape.end() - 2);
  std::vector<Axis> axes;
  for (const std::int64_t length : outer) axes.push_back({axes.empty() ? 'T' : 'C', length});
  planes = FramePlanes(path, axes, channel);
}

}  // namespace eddyline::camera
