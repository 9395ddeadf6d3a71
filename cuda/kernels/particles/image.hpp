// A particle's image over 8 x 8 pixels, and the residual that such images are taken from.
#pragma once

#include "kernels/common/frames.hpp"
#include "kernels/particles/particle.hpp"

// A loop over a line. GCC makes it one SIMD operation, but only if it is not unrolled first.
#if defined(__CUDACC__) || defined(__clang__)
#define EDDYLINE_LANES EDDYLINE_UNROLL
#else
#define EDDYLINE_LANES _Pragma("GCC ivdep") _Pragma("GCC unroll 1")
#endif

namespace eddyline::kernels {

using Line = std::array<float, kBlock>;

EDDYLINE_HD float sum_of(const Line& a) { return ((a[0] + a[4]) + (a[2] + a[6])) + ((a[1] + a[5]) + (a[3] + a[7])); }

// A residual holds kExcluded at masked pixels and in its margin, and kSaturated where the frame is clipped. Adding an
// image or a background changes neither, so that needs no bounds checks.
inline constexpr float kSaturated = -kExcluded;

EDDYLINE_HD bool is_known(float residual) { return std::fabs(residual) < 0.5F * kExcluded; }
EDDYLINE_HD float known_part(float residual) { return is_known(residual) ? residual : 0; }

/// A Gaussian along one axis, and each pixel's distance from its centre in sigmas.
struct Profile {
  static constexpr float kFaintest =
      16;  // the largest exponent: products of fainter tails would be subnormal, and slow

  int first;  // the pixel that it starts at
  Line value;
  Line distance;

  EDDYLINE_HD Profile(float centre, float sigma) : first(floor_to_int(centre) - (kBlock / 2 - 1)) {
    const float start = static_cast<float>(first) - centre;
    const float per_sigma = 1 / sigma;
    EDDYLINE_LANES
    for (int i = 0; i < kBlock; ++i) {
      distance[i] = (start + static_cast<float>(i)) * per_sigma;
      value[i] = decay(lesser(0.5F * square(distance[i]), kFaintest));
    }
  }

  /// The sums of its square times the distance to the powers 0, 2 and 4.
  EDDYLINE_HD std::array<float, 3> moments() const {
    std::array<Line, 3> terms;
    EDDYLINE_LANES
    for (int i = 0; i < kBlock; ++i) {
      terms[0][i] = square(value[i]);
      terms[1][i] = terms[0][i] * square(distance[i]);
      terms[2][i] = terms[1][i] * square(distance[i]);
    }
    return {sum_of(terms[0]), sum_of(terms[1]), sum_of(terms[2])};
  }
};

/// With a peak of 1.
struct ParticleImage {
  Profile across;
  Profile down;

  EDDYLINE_HD ParticleImage(Vec2 at, Vec2 sigma) : across(at.x, sigma.x), down(at.y, sigma.y) {}
  EDDYLINE_HD explicit ParticleImage(const Particle& particle) : ParticleImage(particle.at, particle.sigmas()) {}

  EDDYLINE_HD void add_to(const Out& residual, float peak) const {
    EDDYLINE_UNROLL
    for (int j = 0; j < kBlock; ++j) {
      float* row = &residual(across.first, down.first + j);
      const float height = peak * down.value[j];
      EDDYLINE_LANES
      for (int i = 0; i < kBlock; ++i) row[i] += height * across.value[i];
    }
  }

  /// The sums of the residual times the image times 1, p, q, p^2, p q and q^2, where p and q are the two distances.
  EDDYLINE_HD std::array<float, 6> project(const In& residual) const {
    std::array<Line, 6> terms;
    const float* corner = &residual(across.first, down.first);
    EDDYLINE_LANES
    for (int i = 0; i < kBlock; ++i) {
      std::array<float, 3> column{};
      EDDYLINE_UNROLL
      for (int j = 0; j < kBlock; ++j) {
        const float product = down.value[j] * known_part(corner[j * residual.stride + i]);
        column = {column[0] + product, column[1] + down.distance[j] * product,
                  column[2] + square(down.distance[j]) * product};
      }
      terms[0][i] = across.value[i] * column[0];
      terms[1][i] = terms[0][i] * across.distance[i];
      terms[2][i] = across.value[i] * column[1];
      terms[3][i] = terms[1][i] * across.distance[i];
      terms[4][i] = terms[2][i] * across.distance[i];
      terms[5][i] = across.value[i] * column[2];
    }
    return {sum_of(terms[0]), sum_of(terms[1]), sum_of(terms[2]), sum_of(terms[3]), sum_of(terms[4]), sum_of(terms[5])};
  }

  /// The residual's mean square under the image.
  EDDYLINE_HD float mean_square(const In& residual) const {
    Line sums;
    const float* corner = &residual(across.first, down.first);
    EDDYLINE_LANES
    for (int i = 0; i < kBlock; ++i) {
      float column = 0;
      EDDYLINE_UNROLL
      for (int j = 0; j < kBlock; ++j) column += down.value[j] * square(known_part(corner[j * residual.stride + i]));
      sums[i] = across.value[i] * column;
    }
    return sum_of(sums) / (sum_of(across.value) * sum_of(down.value));
  }
};

}  // namespace eddyline::kernels
