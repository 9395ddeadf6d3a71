#include "app/analysis/phases.hpp"

#include <numbers>
#include <opencv2/core.hpp>
#include <utility>

#include "app/analysis/moments.hpp"
#include "core/base/checks.hpp"

namespace eddyline::app {
namespace {

constexpr double kTurn = 2 * std::numbers::pi;

double within_cycle(double cycles) { return cycles - std::floor(cycles); }

/// The three components at one node, in one phase.
struct NodeMoments : Moments<3> {
  int passages = 0;  // of the flow through this phase, in which the node was measured
  int last_passage = -1;
};

/// Unless the fields cover all phases evenly, the two coefficients lie on an ellipse beside the origin, and not on a
/// circle around it. This fits the ellipse p' Q p + 2 l' p = 1 by least squares, and maps it to that circle.
void make_circular(Series& first, Series& second) {
  cv::Matx<double, 5, 5> normal;
  cv::Vec<double, 5> right;
  for (std::size_t k = 0; k < first.size(); ++k) {
    const double a = first[k];
    const double b = second[k];
    if (std::isnan(a)) continue;
    const cv::Vec<double, 5> terms(a * a, 2 * a * b, b * b, 2 * a, 2 * b);
    normal += terms * terms.t();
    right += terms;
  }
  const cv::Vec<double, 5> fit = normal.solve(right, cv::DECOMP_SVD);
  const cv::Matx22d quadratic(fit[0], fit[1], fit[1], fit[2]);
  const double determinant = cv::determinant(quadratic);
  if (!(determinant > 0 && fit[0] > 0)) return;  // the points form no ellipse
  const cv::Vec2d centre = -(quadratic.inv() * cv::Vec2d(fit[3], fit[4]));
  const cv::Matx22d root = quadratic + std::sqrt(determinant) * cv::Matx22d::eye();  // a multiple of Q^(1/2)
  for (std::size_t k = 0; k < first.size(); ++k) {
    const cv::Vec2d point = root * (cv::Vec2d(first[k], second[k]) - centre);
    first[k] = point[0];
    second[k] = point[1];
  }
}

}  // namespace

ReferencePhases phases_by_reference(const Series& times, std::span<const Series> components) {
  const std::optional<Peak> peak = peak_of(times, components);
  require(peak.has_value(),
          "no oscillation of three cycles or more stands out at the reference; choose another point, or, if the "
          "fields are not resolved in time, leave out --reference");
  ReferencePhases found{{}, peak.value_or(Peak()).frequency, 0};
  // A Hann window of two periods has zeros at every harmonic, so the waveform does not shift the phase.
  const double reach = std::min(1 / found.frequency, (times.back() - times.front()) / 2);
  const auto centre_of = [&](double time) {
    return std::min(std::max(time, times.front() + reach), times.back() - reach);
  };
  double highest = 0;
  for (int component = 0; component < std::ssize(components); ++component) {
    double power = 0;
    for (int k = 0; times.front() + k * reach < times.back(); ++k) {
      const double centre = centre_of(times.front() + k * reach);
      power += fit_sinusoid(times, components[component], found.frequency, centre, reach).power;
    }
    if (power > highest) found.component = component;
    highest = std::max(highest, power);
  }
  for (const double time : times) {
    const Sinusoid fit = fit_sinusoid(times, components[found.component], found.frequency, centre_of(time), reach);
    const double phase = std::arg(fit.amplitude) / kTurn + found.frequency * (time - centre_of(time));
    found.phases.push_back(fit.measured > 0.5 ? within_cycle(phase) : std::nan(""));
  }
  return found;
}

Series phases_by_modes(const Pod& pod) {
  Series first = pod.coefficients.at(0);
  Series second = pod.coefficients.at(1);
  make_circular(first, second);
  double turning = 0;
  for (std::size_t k = 1; k < first.size(); ++k) {
    const double cross = first[k - 1] * second[k] - second[k - 1] * first[k];
    if (!std::isnan(cross)) turning += cross;
  }
  Series phases(first.size());
  for (std::size_t k = 0; k < first.size(); ++k)
    phases[k] = within_cycle(std::atan2(turning < 0 ? -second[k] : second[k], first[k]) / kTurn);
  return phases;
}

int bin_of(double phase, int bins) {
  return std::isnan(phase) ? -1 : static_cast<int>(std::lround(phase * bins)) % bins;
}

Table phase_average(const RunFields& fields, const Series& phases, int bin, int bins) {
  const int components = fields.components();
  std::vector<NodeMoments> nodes(fields.grid().size());
  int passage = 0;
  for (int index = 0; index < fields.size(); ++index) {
    if (bin_of(phases[index], bins) != bin) {
      ++passage;
      continue;
    }
    const Field field = fields.read(index);
    for (std::size_t node = 0; node < nodes.size(); ++node) {
      if (field.flag[node] != Flag::kMeasured) continue;
      std::array<double, 3> vector{};
      for (int i = 0; i < components; ++i) vector[i] = fields.factor_of(i) * (field.*RunFields::kComponents[i])[node];
      nodes[node].add(vector);
      if (std::exchange(nodes[node].last_passage, passage) != passage) ++nodes[node].passages;
    }
  }

  Table table{fields.grid(), fields.units(), {}, {}};
  for (const NodeMoments& node : nodes) table.flag.push_back(node.count() > 0 ? Flag::kMeasured : Flag::kMasked);
  std::vector<Column> known = statistic_columns(fields.units());
  for (const Quantity& quantity : quantities(fields.units())) known.push_back(quantity.column);
  const auto add = [&](const std::string& name, const auto& value_of) {
    Column& column = table.columns.emplace_back(*std::ranges::find(known, name, &Column::name));
    for (const NodeMoments& node : nodes) column.values.push_back(tidy(value_of(node)));
  };
  for (int i = 0; i < components; ++i)
    add(RunFields::name_of(i), [i](const NodeMoments& node) { return node.mean(i); });
  // Fields that follow each other are not independent, so each passage counts as one sample.
  for (int i = 0; i < components; ++i) {
    add("sigma_" + RunFields::name_of(i), [i](const NodeMoments& node) {
      return node.passages > 1 ? std::sqrt(node.covariance(i, i) / node.passages) : std::nan("");
    });
  }
  add("count", [](const NodeMoments& node) { return node.count(); });
  for (int j = 0; j < components; ++j) {
    for (int i = 0; i <= j; ++i)
      add(RunFields::name_of(i) + RunFields::name_of(j),
          [i, j](const NodeMoments& node) { return node.covariance(i, j); });
  }
  return table;
}

}  // namespace eddyline::app
