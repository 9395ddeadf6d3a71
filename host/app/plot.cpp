#include "app/plot.hpp"

#include <fmt/format.h>

#include "app/analysis/probes.hpp"
#include "app/analysis/quantities.hpp"
#include "app/analysis/streamlines.hpp"
#include "app/outputs.hpp"
#include "app/provenance.hpp"
#include "core/base/checks.hpp"
#include "io/frames/image_file.hpp"
#include "io/plot/figure.hpp"
#include "io/plot/graph.hpp"
#include "io/plot/video_writer.hpp"
#include "io/text.hpp"

namespace eddyline::app {
namespace {

bool has_graph(const PlotJob& job) { return !job.profile.empty() || !job.point.empty(); }
bool is_video(const PlotJob& job) { return io::extension_of(job.output) == ".mp4"; }

void check_plot(const PlotJob& job) {
  require(job.limits.empty() || (job.limits.size() == 2 && within(job.limits[0], -1e30, 1e30) &&
                                 within(job.limits[1] - job.limits[0], 1e-30 + 1e-9 * std::fabs(job.limits[0]), 1e30)),
          "--limits must be LOW,HIGH, with the lower one first");
  require(job.profile.empty() || job.profile.size() == 4, "--profile must be X,Y,X,Y");
  require(job.point.empty() || job.point.size() == 2, "--point must be X,Y");
  require(job.area.empty() || (job.area.size() >= 6 && job.area.size() % 2 == 0),
          "--area must be three or more corners, as X,Y,X,Y,X,Y");
  require(std::ranges::count(std::array{job.profile.empty(), job.point.empty(), job.area.empty()}, false) <= 1,
          "give only one of --profile, --point and --area");
  require(within(job.frame_rate, 0.1, 240), "--frame-rate must lie between 0.1 and 240");
}

void check_plot_output(const PlotJob& job) {
  const std::string format = io::extension_of(job.output);
  const std::array formats{".png", ".svg", ".jpg", ".tif", ".csv", ".mp4"};
  if (std::ranges::find(formats, format) == formats.end())
    throw InvalidArgument(job.output + ": the output must end in .png, .svg, .jpg, .tif, .csv or .mp4");
  require(!is_video(job) || (!has_graph(job) && job.area.empty()), "a video excludes --profile, --point and --area");
  if (io::same_file(job.output, job.result)) throw InvalidArgument(job.output + ": it would overwrite the result");
}

Polygon pixels_at(const std::vector<double>& positions, const Units& units) {
  Polygon corners;
  for (std::size_t k = 0; k < positions.size(); k += 2)
    corners.push_back({units.pixel_x(positions[k]), units.pixel_y(positions[k + 1])});
  return corners;
}

std::vector<plot::Point> points_of(const Polygon& corners) {
  std::vector<plot::Point> points(corners.size());
  std::ranges::transform(corners, points.begin(), [](Corner at) { return plot::Point(at.x, at.y); });
  return points;
}

/// What stays the same through a video.
struct Scales {
  std::array<double, 2> limits;
  double fast;
};

class Plotter {
 public:
  Plotter(const PlotJob& job, Observer& observer) : job_(job), observer_(observer), result_(job.result) {
    if (job.field < 0 || job.field > result_.size())
      throw InvalidArgument(fmt::format("--field must lie between 1 and {}", result_.size()));
    std::optional<io::Stored> mean;
    const bool wants_mean = job.field == 0 && job.point.empty() && !is_video(job) && result_.is_run();
    if (wants_mean) mean = result_.statistics();
    caution_ = result_.caution();
    if (wants_mean && !mean)
      caution_ += (caution_.empty() ? "" : "; ") + std::string("it has no mean, so its first field is taken");
    if (!caution_.empty()) observer.warning(job.result + ": " + caution_);
    const int index = std::max(job.field - 1, 0);
    stored_ = mean ? *mean : result_.field(index);
    title_ = mean ? "mean" : title_of(stored_, index);
    region_ = region_of(stored_);
  }

  /// It has no curves unless the job asks for a profile, a point or an area.
  Probe take_probe() const {
    Probe probe;
    if (const Polygon ends = pixels_at(job_.profile, stored_.units); !ends.empty())
      probe = profile_of(stored_, ends[0], ends[1],
                         job_.quantity.empty() ? components_of(stored_) : std::vector{job_.quantity});
    if (!job_.area.empty()) probe = integrals_over(stored_, pixels_at(job_.area, stored_.units));
    if (!job_.point.empty())
      probe = time_series_at(result_, stored_, pixels_at(job_.point, stored_.units)[0], observer_);
    if (job_.spectrum && !job_.point.empty()) probe = spectrum_of(probe);
    for (const auto& [label, text] : probe.facts) observer_.fact(label, text);
    return probe;
  }

  plot::Drawing graph(const Probe& probe) const {
    return plot::graph_of(probe.curves[0], std::span(probe.curves).last(probe.shown), job_.spectrum);
  }

  void write(io::OutputFile& file) const {
    if (is_video(job_)) return write_video(file);
    const Probe probe = take_probe();
    if (io::extension_of(job_.output) != ".csv")
      return plot::write_drawing(file, has_graph(job_) ? graph(probe) : figure(stored_, title_, scales_of(stored_)));
    io::Provenance lines;
    describe_units(stored_.units, lines);
    if (!caution_.empty()) lines.emplace_back("caution", io::in_quotes(caution_));
    if (probe.curves.empty()) return io::write_table(file, table(), lines);
    lines.emplace_back("result", io::in_quotes(job_.result));
    if (job_.point.empty() && !title_.empty()) lines.emplace_back("field", io::in_quotes(title_));
    io::write_curves(file, probe.curves, stored_.units, lines);
  }

 private:
  std::string title_of(const io::Stored& stored, int index) const {
    return result_.is_run() ? fmt::format("pair {:.0f}", stored.pair.value_or(index + 1)) : "";
  }

  Column coloured(const io::Stored& stored) const {
    return quantity_of(stored, job_.quantity.empty() ? "speed" : job_.quantity);
  }

  Scales scales_of(const io::Stored& stored) const {
    return {
        job_.limits.empty() ? limits_of(stored.field, coloured(stored)) : std::array{job_.limits[0], job_.limits[1]},
        arrow_speed_of(stored.field)};
  }

  plot::Drawing figure(const io::Stored& stored, const std::string& title, const Scales& scales) const {
    const Column column = coloured(stored);
    const bool diverging = scales.limits[0] == -scales.limits[1];
    const plot::Backdrop style{{},
                               plot::palette_for(diverging ? plot::Background::kVorticity : plot::Background::kSpeed),
                               scales.limits[0],
                               scales.limits[1],
                               column.unit == "1" ? column.name : column.name + " (" + column.unit + ")"};
    plot::Overlay overlay{diverging ? plot::kInk : plot::Colour::all(255), !job_.no_arrows, scales.fast};
    overlay.title = title;
    if (job_.streamlines)
      std::ranges::transform(streamlines_of(stored.field), std::back_inserter(overlay.streamlines), points_of);
    overlay.outline = points_of(pixels_at(job_.area, stored.units));
    if (!overlay.outline.empty()) overlay.outline.push_back(overlay.outline.front());
    return plot::figure_of(stored.field, region_, stored.units,
                           plot::scalar_backdrop(style, stored.field.grid, column.values, region_), overlay);
  }

  /// The stored columns, and the chosen quantity.
  Table table() const {
    Table table{stored_.field.grid, stored_.units, stored_.field.flag, {}};
    for (const Column& column : quantities_of(stored_)) {
      if (stored_.columns.contains(column.name)) table.columns.push_back(quantity_of(stored_, column.name));
    }
    if (!job_.quantity.empty() && !stored_.columns.contains(job_.quantity)) table.columns.push_back(coloured(stored_));
    return table;
  }

  /// The widest of those of a few fields from all over the run.
  Scales scales_of_run() const {
    constexpr int kSamples = 7;
    std::optional<Scales> widest;
    for (int k = 0; k < kSamples; ++k) {
      const io::Stored stored = result_.field(static_cast<int>(std::int64_t{k} * result_.size() / kSamples));
      if (std::ranges::count(stored.field.flag, Flag::kMeasured) == 0) continue;
      const Scales own = scales_of(stored);
      const Scales rest = widest.value_or(own);
      widest = {{std::min(own.limits[0], rest.limits[0]), std::max(own.limits[1], rest.limits[1])},
                std::max(own.fast, rest.fast)};
    }
    return widest.value_or(scales_of(stored_));
  }

  void write_video(io::OutputFile& file) const {
    const Scales scales = scales_of_run();
    const auto video = plot::create_video(file, figure(stored_, "", scales).size, job_.frame_rate);
    for (int index = 0; index < result_.size(); ++index) {
      observer_.progress("drawing", index, result_.size());
      if (observer_.cancelled()) throw Cancelled("interrupted");
      const io::Stored stored = result_.field(index);
      require(stored.field.grid.size() == stored_.field.grid.size() && stored.units.scale == stored_.units.scale &&
                  stored.units.y(0) == stored_.units.y(0) && stored.units.x(0) == stored_.units.x(0),
              "its fields differ in their grids");
      video->add(plot::to_pixels(figure(stored, title_of(stored, index), scales)));
    }
    observer_.progress("drawing", result_.size(), result_.size());
    video->finish();
  }

  const PlotJob& job_;
  Observer& observer_;
  StoredResult result_;
  io::Stored stored_;
  std::string title_;
  std::string caution_;
  Region region_;
};

}  // namespace

options::Table figure_table(PlotJob& job) {
  using options::only;
  const char* of_figure = only(!has_graph(job), "a figure of the field, not a profile or a point");
  return {{"result", options::path_into(job.result), "A .csv, .nc or .flo result, or a run's folder"},
          {"output", options::path_into(job.output),
           "A .png, .svg, .jpg or .tif figure; a .csv of the numbers; or an .mp4 of every field"},
          {"field", &job.field, "The field to take, counted from 1; by default a run's mean",
           only(job.point.empty() && !is_video(job), "one field, not a point or a video")},
          {"quantity", options::text_into(job.quantity, "NAME"),
           "speed, vorticity, divergence, shear, q, swirl, or a stored column such as sigma_u or uv",
           only(job.point.empty(), "a field or a profile, not a point")},
          {"limits", &job.limits, "LOW,HIGH: the ends of the colour scale", of_figure},
          {"streamlines", &job.streamlines, "Draw streamlines", of_figure},
          {"no-arrows", &job.no_arrows, "Draw no arrows", of_figure},
          {"frame-rate", &job.frame_rate, "A video's fields a second", only(is_video(job), "an .mp4 output")},
          {"overwrite", &job.overwrite, "Replace earlier results"}};
}

options::Table probe_table(PlotJob& job) {
  return {
      {"profile", &job.profile, "X,Y,X,Y: the components, or the quantity, along this line, with error bars"},
      {"point", &job.point, "X,Y: the time series of the nearest vector"},
      {"spectrum", &job.spectrum, "Its power spectral density instead", options::only(!job.point.empty(), "--point")},
      {"area", &job.area, "X,Y,X,Y,...: the circulation and the flux of this polygon"}};
}

void run(const PlotJob& job, Observer& observer) {
  check_plot(job);
  check_plot_output(job);
  Outputs outputs;
  outputs.claim(job.output);
  outputs.refuse_to_replace(job.overwrite);
  try {
    Plotter(job, observer).write(outputs.file(job.output));
  } catch (const InvalidArgument& error) {
    throw InvalidArgument(job.result + ": " + error.what());
  }
  outputs.commit();
}

std::string probe(const PlotJob& job, Observer& observer) {
  check_plot(job);
  const Plotter plotter(job, observer);
  const Probe probe = plotter.take_probe();
  return has_graph(job) ? plot::to_svg(plotter.graph(probe)) : "";
}

}  // namespace eddyline::app
