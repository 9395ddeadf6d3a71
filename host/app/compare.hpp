// The error of one stored field against another.
#pragma once

#include <cstdint>
#include <string>

namespace eddyline::app {

struct CompareJob {
  std::string estimate;
  std::string truth;
  int border = 16;  // px that are left out at each edge
};

/// Over the pixels that both fields know. Endpoint errors are in px, and angles in degrees.
struct Comparison {
  double mean = 0;
  double rms = 0;
  double share_over_one = 0;
  double mean_angle = 0;
  std::int64_t pixels = 0;
  std::int64_t without_estimate = 0;
};

Comparison run(const CompareJob& job);

}  // namespace eddyline::app
