// Small charts as inline SVG, styled by the page's classes.
#pragma once

#include <span>
#include <string>
#include <vector>

namespace eddyline::plot {

struct ChartPoint {
  double x;
  double y;  // NaN leaves a gap
};

/// The points are in the order of x. Where several share a column, it shows their whole range. y starts at zero.
std::string line_chart(const std::vector<ChartPoint>& points, const std::string& x_label);

/// Each bin's share of the whole in percent, over bins from `low` to `high`, with a line at an even share.
std::string histogram_chart(std::span<const double> counts, double low, double high, const std::string& x_label);

}  // namespace eddyline::plot
