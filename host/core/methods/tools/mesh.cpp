#include "core/methods/tools/mesh.hpp"

#include <algorithm>
#include <unordered_map>

namespace eddyline::tools {
namespace {

// The corners of a cube have x, y and z in their bits. Its six tetrahedra share a diagonal, and are all right-handed.
constexpr std::array<std::array<int, 4>, 6> kTetrahedra{
    {{0, 1, 3, 7}, {0, 5, 1, 7}, {0, 3, 2, 7}, {0, 2, 6, 7}, {0, 4, 5, 7}, {0, 6, 4, 7}}};

class Mesher {
 public:
  explicit Mesher(const Volume& volume) : volume_(volume) {}

  void add_cube(const std::array<int, 3>& cube) {
    cube_ = cube;
    for (int corner = 0; corner < 8; ++corner)
      levels_[corner] = volume_.at(place(corner, 0), place(corner, 1), place(corner, 2));
    if (std::ranges::min(levels_) > 0 || std::ranges::max(levels_) <= 0) return;
    for (const auto& corners : kTetrahedra) add_tetrahedron(corners);
  }

  Surface mesh;

 private:
  int place(int corner, int axis) const { return cube_[axis] + (corner >> axis & 1); }

  int vertex(int a, int b) {
    if (a > b) std::swap(a, b);
    std::int64_t key = a ^ b;
    for (int axis = 0; axis < 3; ++axis) key = (key << 16) + place(a, axis) + 1;
    const auto [entry, fresh] = vertices_.try_emplace(key, mesh.vertices.size());
    if (!fresh) return entry->second;
    const float share = std::clamp(levels_[a] / (levels_[a] - levels_[b]), 0.01F, 0.99F);  // so no two vertices meet
    auto& point = mesh.vertices.emplace_back();
    for (int axis = 0; axis < 3; ++axis)
      point[axis] = static_cast<float>(
          volume_.origin[axis] + volume_.voxel * (place(a, axis) + double{share} * (place(b, axis) - place(a, axis))));
    return entry->second;
  }

  void add_tetrahedron(std::array<int, 4> corners) {
    int inside = 0;
    bool mirrored = false;
    for (int k = 0; k < 4; ++k) {  // the inner corners come first
      if (levels_[corners[k]] <= 0) continue;
      mirrored = mirrored != (k != inside);
      std::swap(corners[k], corners[inside++]);
    }
    const auto add = [&](int p, int q, int r) { mesh.triangles.push_back({p, mirrored ? r : q, mirrored ? q : r}); };
    const auto [a, b, c, d] = corners;
    if (inside == 1) add(vertex(a, b), vertex(a, c), vertex(a, d));
    if (inside == 3) add(vertex(a, d), vertex(b, d), vertex(c, d));
    if (inside != 2) return;
    add(vertex(a, c), vertex(a, d), vertex(b, d));
    add(vertex(a, c), vertex(b, d), vertex(b, c));
  }

  const Volume& volume_;
  std::array<int, 3> cube_{};
  std::array<float, 8> levels_{};
  std::unordered_map<std::int64_t, int> vertices_;  // by their edges
};

}  // namespace

Surface mesh_of(const Volume& volume) {
  Mesher mesher(volume);
  for (int z = -1; z < volume.sides[2]; ++z) {
    for (int y = -1; y < volume.sides[1]; ++y) {
      for (int x = -1; x < volume.sides[0]; ++x) mesher.add_cube({x, y, z});
    }
  }
  return std::move(mesher.mesh);
}

}  // namespace eddyline::tools
