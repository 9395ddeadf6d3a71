// Running means and covariances.
#pragma once

#include <array>
#include <cmath>

namespace eddyline::app {

/// Of samples of N variables, by Welford's method, which loses no digits to a large mean.
template <int N>
class Moments {
 public:
  void add(const std::array<double, N>& sample) {
    ++count_;
    std::array<double, N> before{};
    for (int i = 0; i < N; ++i) mean_[i] += (before[i] = sample[i] - mean_[i]) / count_;
    for (int j = 0; j < N; ++j) {
      for (int i = 0; i <= j; ++i) products_[index(i, j)] += before[i] * (sample[j] - mean_[j]);
    }
  }

  int count() const { return count_; }
  /// These are NaN while there are too few samples. The covariance needs i <= j.
  double mean(int i) const { return count_ > 0 ? mean_[i] : std::nan(""); }
  double covariance(int i, int j) const { return count_ > 1 ? products_[index(i, j)] / (count_ - 1) : std::nan(""); }

 private:
  static constexpr int index(int i, int j) { return i + j * (j + 1) / 2; }

  int count_ = 0;
  std::array<double, N> mean_{};
  std::array<double, (N + 1) * N / 2> products_{};  // the upper triangle
};

}  // namespace eddyline::app
