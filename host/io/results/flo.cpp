#include "io/results/flo.hpp"

#include <array>
#include <bit>
#include <cstring>
#include <limits>

#include "eddyline/image.hpp"

namespace eddyline::io {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::string_view kMagic = "PIEH";
constexpr std::size_t kHeaderBytes = 12;
constexpr float kUnknown = 1e9F;

}  // namespace

void write_flo(OutputFile& file, const cv::Mat2f& flow) {
  const std::array<std::int32_t, 2> size{flow.cols, flow.rows};
  file.write(kMagic);
  file.write({reinterpret_cast<const char*>(size.data()), sizeof(size)});
  for (int y = 0; y < flow.rows; ++y) file.write({flow.ptr<char>(y), flow.cols * sizeof(cv::Vec2f)});
}

cv::Mat2f read_flo(const Path& path) {
  const std::string bytes = read_file(path);
  if (!bytes.starts_with(kMagic) || bytes.size() < kHeaderBytes) throw FileError(path, "not a .flo file");
  std::array<std::int32_t, 2> size{};
  std::memcpy(size.data(), &bytes[kMagic.size()], sizeof(size));
  const auto [width, height] = size;
  if (std::min(width, height) < 1 || std::max(width, height) > kMaxFrameSide)
    throw FileError(path, "the .flo header gives an impossible size");
  const std::size_t data_bytes = sizeof(cv::Vec2f) * width * height;
  if (bytes.size() < kHeaderBytes + data_bytes) throw FileError(path, "the .flo file is truncated");
  cv::Mat2f flow(height, width);
  std::memcpy(flow.data, &bytes[kHeaderBytes], data_bytes);
  for (cv::Vec2f& vector : flow) {
    if (!(std::fabs(vector[0]) < kUnknown && std::fabs(vector[1]) < kUnknown))
      vector = cv::Vec2f::all(std::numeric_limits<float>::quiet_NaN());
  }
  return flow;
}

}  // namespace eddyline::io
