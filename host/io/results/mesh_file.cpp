#include "io/results/mesh_file.hpp"

#include <fmt/core.h>

#include <opencv2/core/affine.hpp>

#include "io/text.hpp"

namespace eddyline::io {
namespace {

/// An OpenCV matrix, or a list of numbers by rows. Empty if it is not there.
cv::Mat1d numbers_of(const cv::FileNode& node) {
  cv::Mat1d numbers;
  if (node.isMap()) node.mat().reshape(1, 1).convertTo(numbers, CV_64F);
  for (std::size_t k = 0; node.isSeq() && k < node.size(); ++k) {
    const cv::FileNode number = node[static_cast<int>(k)];
    numbers.push_back(number.isInt() || number.isReal() ? number.real() : std::nan(""));
  }
  return numbers;
}

std::array<double, 12> projection_of(const cv::FileNode& view, const Path& path, std::size_t number) {
  const auto fault = [&](const char* cause) { return FileError(path, fmt::format("view {} {}", number, cause)); };
  const cv::Mat1d distortion = numbers_of(view["dist_coeffs"]);
  if (!distortion.empty() && cv::countNonZero(distortion) > 0)
    throw fault("has lens distortion; undistort its image first");
  std::array<double, 12> projection{};
  if (const cv::Mat1d given = numbers_of(view["projection"]); given.total() == projection.size()) {
    std::copy(given.begin(), given.end(), projection.begin());
    return projection;
  }
  const cv::Mat1d camera = numbers_of(view["camera_matrix"]);
  const cv::Mat1d turn = numbers_of(view["rvec"]);
  const cv::Mat1d shift = numbers_of(view["tvec"]);
  if (camera.total() != 9 || turn.total() != 3 || shift.total() != 3)
    throw fault("needs a projection of 3 x 4; or a camera_matrix of 3 x 3, with rvec and tvec of 3");
  const cv::Affine3d pose{cv::Vec3d(turn[0]), cv::Vec3d(shift[0])};
  std::ranges::copy((cv::Matx33d(camera[0]) * pose.matrix.get_minor<3, 4>(0, 0)).val, projection.begin());
  return projection;
}

}  // namespace

void write_mesh(OutputFile& file, const Surface& mesh) {
  const auto put = [&](const auto& value) { file.write(bytes_of(std::span(&value, 1))); };
  if (extension_of(file.path()) == ".ply") {
    file.write(
        fmt::format("ply\nformat binary_little_endian 1.0\nelement vertex {}\nproperty float x\nproperty float y\n"
                    "property float z\nelement face {}\nproperty list uchar int vertex_indices\nend_header\n",
                    mesh.vertices.size(), mesh.triangles.size()));
    file.write(bytes_of(std::span(mesh.vertices)));
    for (const auto& triangle : mesh.triangles) {
      put(std::uint8_t{3});
      put(triangle);
    }
    return;
  }
  file.write(fmt::format("{:80}", "Eddyline"));
  put(static_cast<std::uint32_t>(mesh.triangles.size()));
  for (const auto& triangle : mesh.triangles) {
    const auto corner = [&](int k) { return cv::Vec3f(mesh.vertices[triangle[k]].data()); };
    put(cv::normalize((corner(1) - corner(0)).cross(corner(2) - corner(0))).val);
    for (const int vertex : triangle) put(mesh.vertices[vertex]);
    put(std::uint16_t{0});
  }
}

CameraFile read_cameras(const Path& path) {
  CameraFile file;
  try {
    const cv::FileStorage storage(read_text(path), cv::FileStorage::READ | cv::FileStorage::MEMORY);
    if (storage["format_version"].real() > 1) throw FileError(path, "its format version needs a newer Eddyline");
    if (!storage["views"].isSeq()) throw FileError(path, "it has no list of views");
    for (const cv::FileNode& view : storage["views"]) {
      if (!view.isMap() || !view["image"].isString())
        throw FileError(path, fmt::format("view {} names no image", file.views.size() + 1));
      const auto projection = projection_of(view, path, file.views.size() + 1);
      file.images.push_back(read_image(path.parent_path() / view["image"].string()));
      require_same_size(file.images.front(), file.images.back());
      file.views.push_back({file.images.back().view(), projection});
    }
  } catch (const cv::Exception&) {
    throw FileError(path, "it is not YAML, JSON or XML as OpenCV's FileStorage writes it");
  }
  return file;
}

}  // namespace eddyline::io
