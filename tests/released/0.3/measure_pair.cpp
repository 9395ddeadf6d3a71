// Embedding the library: draws two frames of particles that move by (2.5, -1.25) px, and measures that.
#include <cmath>
#include <cstdint>
#include <eddyline/piv.hpp>
#include <iostream>
#include <random>
#include <vector>

namespace {

constexpr eddyline::Size kSize{256, 192};

std::vector<std::uint16_t> draw_particles(double shift_x, double shift_y) {
  std::vector<std::uint16_t> pixels(std::size_t{kSize.width} * kSize.height);
  std::mt19937 random(1);  // a fixed seed, for both frames need the same particles
  std::uniform_real_distribution<double> unit;
  for (int particle = 0; particle < 3000; ++particle) {
    const double x = unit(random) * kSize.width + shift_x;
    const double y = unit(random) * kSize.height + shift_y;
    for (int j = std::max(static_cast<int>(y) - 3, 0); j < std::min(static_cast<int>(y) + 5, kSize.height); ++j) {
      for (int i = std::max(static_cast<int>(x) - 3, 0); i < std::min(static_cast<int>(x) + 5, kSize.width); ++i) {
        pixels[j * kSize.width + i] +=
            static_cast<std::uint16_t>(2000 * std::exp(-(i - x) * (i - x) - (j - y) * (j - y)));
      }
    }
  }
  return pixels;
}

}  // namespace

int main() {
  try {
    const auto a = draw_particles(0, 0);
    const auto b = draw_particles(2.5, -1.25);

    eddyline::PivEngine engine(kSize, {.preset = eddyline::Preset::kBalanced});
    const eddyline::Field& field = engine.process({a.data(), kSize}, {b.data(), kSize});

    const std::size_t centre = field.grid.index(field.grid.columns / 2, field.grid.rows / 2);
    std::cout << "u = " << field.u[centre] << " +- " << field.sigma_u[centre] << " px, v = " << field.v[centre]
              << " +- " << field.sigma_v[centre] << " px, on " << engine.backend().hardware << '\n';
    return std::hypot(field.u[centre] - 2.5, field.v[centre] + 1.25) < 0.05 ? 0 : 1;
  } catch (const std::exception& error) {
    std::cerr << error.what() << '\n';
    return 1;
  }
}
