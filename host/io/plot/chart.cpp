#include "io/plot/chart.hpp"

#include <numeric>

#include "io/plot/ticks.hpp"

namespace eddyline::plot {
namespace {

class Chart {
 public:
  static constexpr int kWidth = 300;
  static constexpr int kHeight = 150;

  /// With `whole`, only whole numbers are marked along x.
  Chart(double low, double high, double top, const std::string& x_label, bool whole)
      : low_(low), high_(high), top_(top > 0 ? 1.08 * top : 1) {
    svg = fmt::format(R"(<svg viewBox="-48 -8 {} {}" role="img"><text x="{}" y="{}" text-anchor="middle">{}</text>)",
                      kWidth + 64, kHeight + 50, kWidth / 2, kHeight + 36, x_label);
    each_tick(0, top_, 500, [&](double share, const std::string& text) {
      svg += fmt::format(
          R"(<path class="grid" d="M0 {0:.1f}H{1}"/><text x="-6" y="{0:.1f}" dy="4" text-anchor="end">{2}</text>)",
          kHeight * (1 - share), kWidth, text);
    });
    each_tick(low_, high_, 600, [&](double share, const std::string& text) {
      if (whole && text.find('.') != std::string::npos) return;
      svg +=
          fmt::format(R"(<text x="{:.1f}" y="{}" text-anchor="middle">{}</text>)", kWidth * share, kHeight + 17, text);
    });
  }

  double x(double value) const { return kWidth * (value - low_) / (high_ - low_); }
  double y(double value) const { return kHeight * (1 - value / top_); }

  std::string svg;

 private:
  double low_;
  double high_;
  double top_;
};

}  // namespace

std::string line_chart(const std::vector<ChartPoint>& points, const std::string& x_label) {
  double top = 0;
  for (const ChartPoint& point : points) top = std::fmax(top, point.y);
  Chart chart(points.front().x - 0.5, points.back().x + 0.5, top, x_label, true);
  std::string path;
  bool joined = false;
  for (std::size_t k = 0; k < points.size();) {
    const double column = std::round(chart.x(points[k].x));
    double least = std::nan("");
    double most = least;
    for (; k < points.size() && std::round(chart.x(points[k].x)) == column; ++k) {
      least = std::fmin(least, points[k].y);
      most = std::fmax(most, points[k].y);
    }
    if (!std::isnan(least))
      path += fmt::format("{}{} {:.1f}V{:.1f}", joined ? 'L' : 'M', column, chart.y(least), chart.y(most));
    joined = !std::isnan(least);
  }
  return chart.svg + fmt::format(R"(<path class="line" d="{}"/></svg>)", path);
}

std::string histogram_chart(std::span<const double> counts, double low, double high, const std::string& x_label) {
  const double percent = 100 / std::max(std::reduce(counts.begin(), counts.end()), 1.0);
  const auto bins = static_cast<double>(counts.size());
  Chart chart(low, high, std::max(percent * std::ranges::max(counts), 130 / bins), x_label, false);
  for (std::size_t k = 0; k < counts.size(); ++k) {
    chart.svg += fmt::format(R"(<path class="bar" d="M{:.1f} {}V{:.1f}h{:.1f}V{}z"/>)",
                             Chart::kWidth * static_cast<double>(k) / bins + 0.5, Chart::kHeight,
                             chart.y(percent * counts[k]), Chart::kWidth / bins - 1, Chart::kHeight);
  }
  return chart.svg + fmt::format(R"(<path class="even" d="M0 {:.1f}H{}"/></svg>)", chart.y(100 / bins), Chart::kWidth);
}

}  // namespace eddyline::plot
