// Random numbers that are the same with every standard library.
#pragma once

#include <cmath>
#include <numbers>
#include <random>

namespace eddyline::synth {

class Random {
 public:
  explicit Random(unsigned seed) : engine_(seed) {}

  double uniform(double low = 0, double high = 1) {
    return low + (high - low) * (static_cast<double>(engine_()) + 0.5) / 4294967296.0;
  }
  double normal() {
    const double radius = std::sqrt(-2 * std::log(uniform()));
    return radius * std::cos(uniform(0, 2 * std::numbers::pi));
  }

 private:
  std::mt19937 engine_;
};

}  // namespace eddyline::synth
