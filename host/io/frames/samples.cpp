#include "io/frames/samples.hpp"

#include <bit>
#include <cstring>

namespace eddyline::camera {
namespace {

std::uint64_t word_at(const std::uint8_t* bytes, SampleType type, std::size_t index) {
  std::uint64_t word = 0;
  const std::size_t first = index * type.bits / 8;
  const std::size_t end = type.bytes_for(index + 1);
  if (type.bits % 8 == 0 && !type.swapped) {
    std::memcpy(&word, bytes + first, end - first);
    return word;
  }
  for (std::size_t k = first; k < end; ++k) word = word << 8 | bytes[k];
  return word >> (8 * end - (index + 1) * type.bits) & ~std::uint64_t{0} >> (64 - type.bits);
}

float value_of(std::uint64_t word, SampleType type) {
  if (type.kind == SampleType::kUnsigned) return static_cast<float>(word);
  if (type.kind == SampleType::kSigned)
    return static_cast<float>(static_cast<std::int64_t>(word << (64 - type.bits)) >> (64 - type.bits));
  if (type.bits == 16) return std::bit_cast<cv::float16_t>(static_cast<std::uint16_t>(word));
  return type.bits == 32 ? std::bit_cast<float>(static_cast<std::uint32_t>(word))
                         : static_cast<float>(std::bit_cast<double>(word));
}

}  // namespace

void unpack(const void* from, SampleType type, std::size_t count, void* to, std::size_t step) {
  const int depth = type.depth();
  const bool as_stored = type.bits == 8 * CV_ELEM_SIZE(depth) && (depth != CV_32F || type.kind == SampleType::kFloat);
  if (as_stored && !type.swapped && step == 1) {
    std::memcpy(to, from, type.bytes_for(count));
    return;
  }
  for (std::size_t k = 0; k < count; ++k) {
    const std::uint64_t word = word_at(static_cast<const std::uint8_t*>(from), type, k);
    if (depth == CV_8U) {
      static_cast<std::uint8_t*>(to)[k * step] = static_cast<std::uint8_t>(word);
    } else if (depth == CV_16U) {
      static_cast<std::uint16_t*>(to)[k * step] = static_cast<std::uint16_t>(word);
    } else {
      static_cast<float*>(to)[k * step] = value_of(word, type);
    }
  }
}

Picture picture_of(const cv::Mat& channels, int colours, bool has_alpha) {
  if (channels.channels() == colours) return {channels};
  std::vector<cv::Mat> planes;
  cv::split(channels, planes);
  Picture picture;
  cv::merge(planes.data(), colours, picture.samples);
  if (has_alpha) picture.alpha = planes.at(colours);
  return picture;
}

}  // namespace eddyline::camera
