// Welch's method: the mean periodogram of segments that overlap by half, each less its mean and under a Hann window.
// The density is scaled so that its integral over frequency is the variance.
#include <fmt/format.h>

#include <algorithm>
#include <bit>
#include <cmath>
#include <numbers>
#include <opencv2/core.hpp>

#include "app/analysis/probes.hpp"
#include "core/base/checks.hpp"

namespace eddyline::app {
namespace {

constexpr int kShortestSegment = 16;

/// The median step between the times.
double usual_step(const std::vector<double>& times) {
  std::vector<double> steps;
  for (std::size_t k = 1; k < times.size(); ++k) steps.push_back(times[k] - times[k - 1]);
  require(std::ranges::all_of(steps, [](double step) { return step > 0; }), "its fields are not in the order of time");
  std::ranges::sort(steps);
  return steps[steps.size() / 2];
}

/// The values at even steps, with straight lines across the gaps.
cv::Mat1d evenly_sampled(const std::vector<double>& times, const std::vector<double>& values, double step) {
  std::vector<cv::Point2d> known;
  for (std::size_t k = 0; k < times.size(); ++k) {
    if (std::isfinite(values[k])) known.emplace_back(times[k], values[k]);
  }
  const double count = std::round((times.back() - times.front()) / step) + 1;
  require(2.0 * static_cast<double>(times.size()) >= count,
          "the fields' times are too uneven for a spectrum; if they are those at which live frames arrived, record "
          "with --dt");
  require(2.0 * static_cast<double>(known.size()) >= count,
          "a spectrum needs the vector to be measured at least half of the time");
  cv::Mat1d samples(1, static_cast<int>(count));
  std::size_t next = 1;
  for (int k = 0; k < samples.cols; ++k) {
    const double time = times.front() + k * step;
    while (next + 1 < known.size() && known[next].x < time) ++next;
    const cv::Point2d before = known[next - 1];
    samples(k) =
        std::lerp(before.y, known[next].y, std::clamp((time - before.x) / (known[next].x - before.x), 0.0, 1.0));
  }
  return samples;
}

/// From the lowest frequency above zero to Nyquist's.
std::vector<double> density_of(const cv::Mat1d& samples, double step) {
  const int length =
      std::min(std::max(static_cast<int>(std::bit_floor(samples.cols / 4U)), kShortestSegment), samples.cols / 2 * 2);
  cv::Mat1d window(1, length);
  for (int k = 0; k < length; ++k) window(k) = std::pow(std::sin(std::numbers::pi * k / length), 2);
  const int segments = 2 * samples.cols / length - 1;
  const double gain = 2 * step / (segments * window.dot(window));
  std::vector<double> density(length / 2);
  for (int segment = 0; segment < segments; ++segment) {
    const cv::Mat1d part = samples.colRange(segment * length / 2, segment * length / 2 + length);
    cv::Mat2d transform;
    cv::dft(window.mul(part - cv::mean(part)[0]), transform, cv::DFT_COMPLEX_OUTPUT);
    for (int k = 1; k <= length / 2; ++k) density[k - 1] += gain * transform(k).dot(transform(k));
  }
  density.back() /= 2;  // Nyquist's frequency has no negative twin
  return density;
}

}  // namespace

Probe spectrum_of(const Probe& series) {
  const io::Curve& clock = series.curves[0];
  require(std::ssize(clock.values) >= kShortestSegment / 2, "a spectrum needs at least 8 fields");
  const double step = usual_step(clock.values);
  const bool timed = clock.unit == "s";
  Probe probe{{{"frequency", timed ? "Hz" : "1/pair"}}, series.shown, series.facts};
  for (const io::Curve& curve : std::span(series.curves).subspan(1)) {
    probe.curves.push_back({"psd_" + curve.name, "(" + curve.unit + (timed ? ")^2/Hz" : ")^2 pair"),
                            density_of(evenly_sampled(clock.values, curve.values, step), step)});
  }
  std::vector<double> total(probe.curves[1].values.size());
  for (std::size_t k = 0; k < total.size(); ++k) {
    probe.curves[0].values.push_back(static_cast<double>(k + 1) / (2 * static_cast<double>(total.size()) * step));
    for (const io::Curve& curve : std::span(probe.curves).subspan(1)) total[k] += curve.values[k];
  }
  const io::Curve& frequency = probe.curves[0];
  probe.facts.emplace_back("peak", fmt::format("{:.4g} {}, in bins of {:.3g}",
                                               frequency.values[std::ranges::max_element(total) - total.begin()],
                                               frequency.unit, frequency.values[0]));
  return probe;
}

}  // namespace eddyline::app
