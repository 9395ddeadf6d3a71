// One field into one file: from a pair, or from an ensemble.
#include <fmt/core.h>

#include "app/sinks/sink.hpp"
#include "io/plot/backdrop.hpp"

namespace eddyline::app {
namespace {

void summarise(Observer& observer, const Measured& measured, const Units& units) {
  const Field& field = measured.field;
  const auto share = [&](Flag flag) {
    return 100.0 * static_cast<double>(std::ranges::count(field.flag, flag)) / static_cast<double>(field.flag.size());
  };
  observer.fact("grid",
                fmt::format("{} x {} vectors, {} px apart", field.grid.columns, field.grid.rows, field.grid.spacing));
  observer.fact("valid",
                fmt::format("{:.1f}% ({:.1f}% replaced, {:.1f}% no signal, {:.1f}% masked)", share(Flag::kMeasured),
                            share(Flag::kReplaced), share(Flag::kNoSignal), share(Flag::kMasked)));
  if (measured.convergence) report_convergence(observer, *measured.convergence);
  if (share(Flag::kMeasured) == 0) return observer.fact("displacement", "none measured");
  const std::vector<float> speeds = plot::measured_speeds(field);
  const double least = plot::quantile(speeds, 0);
  const double most = plot::quantile(speeds, 1);
  observer.fact("displacement",
                fmt::format("{:.2f} to {:.2f} px, median {:.2f}", least, most, plot::quantile(speeds, 0.5)));
  if (units.scale || units.dt)
    observer.fact("speed",
                  fmt::format("{:.4g} to {:.4g} {}", least * units.speed(), most * units.speed(), units.speed_name()));
}

cv::Mat1b occlusion_image(const Field& field, const io::Presentation& shown) {
  cv::Mat1b image = cv::Mat1b::zeros(shown.units.frame.height, shown.units.frame.width);
  cv::Mat1b region = image(cv::Rect(shown.region.x, shown.region.y, shown.region.width, shown.region.height));
  std::ranges::transform(field.flag, region.begin(), [](Flag flag) { return flag == Flag::kReplaced ? 255 : 0; });
  return image;
}

class FieldSink final : public Sink {
 public:
  using Sink::Sink;

  void keep(int /*pair*/, const Measured& measured) override { kept_ = measured; }

  void finish(const Measured& last, const std::vector<Example>& examples) override {
    const OutputSettings& output = context.job.output;
    const Measured& measured = last.field.flag.empty() ? kept_ : last;
    const Field& field = measured.field;
    const io::Presentation& shown = context.shown;
    const std::vector<int> pairs = context.totals.measured_pairs();
    io::OutputFile& file = context.outputs.file(output.path);
    if (output.format == ".nc") {
      io::write_netcdf(file, context.netcdf_layout(pairs[0], 1, tabulate(field, shown.units, shown.derived), {}));
    } else {
      io::Provenance settings = context.settings;
      if (context.job.method.ensemble)
        settings.emplace(settings.begin(), "ensemble-pairs", std::to_string(pairs.size()));
      io::write_field(file, field, shown, context.provenance_of(pairs[0], measured, settings));
    }
    context.draw(field, picture_of(examples, context.source));
    if (!output.occlusions.empty())
      io::write_image(context.outputs.file(output.occlusions), occlusion_image(field, shown));
    context.outputs.commit();
    if (const io::Path report = io::Path(output.path).replace_extension(".report.html");
        output.format == ".nc" && io::exists(report))
      context.observer.warning(report.string() + " is the report of an earlier run, and not of this result");

    summarise(context.observer, measured, shown.units);
    for (const Advice& item : advise_on_source(context.source, examples)) context.observer.advice(item);
    for (const Advice& item : eddyline::advise(field)) context.observer.advice(item);
  }

 private:
  Measured kept_;
};

}  // namespace

std::unique_ptr<Sink> make_field_sink(const Context& context) { return std::make_unique<FieldSink>(context); }

}  // namespace eddyline::app
