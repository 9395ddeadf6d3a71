#include <fmt/core.h>

#include <algorithm>
#include <list>

#include "io/console.hpp"
#include "io/text.hpp"
#include "plot/figure.hpp"
#include "run/progress.hpp"
#include "run/run.hpp"
#include "run/store.hpp"

namespace eddyline::run {
namespace {

io::Provenance provenance_of(const Job& job, const Sequence& sequence, const io::Provenance& facts) {
  io::Provenance lines{{"frame-a", io::in_quotes(sequence.name(0, 0))},
                       {"frame-b", io::in_quotes(sequence.name(0, 1))}};
  if (job.ensemble) lines.emplace_back("ensemble-pairs", std::to_string(sequence.pairs.size()));
  lines.insert(lines.end(), job.settings.begin(), job.settings.end());
  lines.insert(lines.end(), facts.begin(), facts.end());
  return lines;
}

void print_summary(const Measured& measured, const io::Units& units) {
  const Field& field = measured.field;
  const auto share = [&](Flag flag) {
    return 100.0 * static_cast<double>(std::ranges::count(field.flag, flag)) / static_cast<double>(field.flag.size());
  };
  fmt::print("grid          {} x {} vectors, {} px apart\n", field.grid.columns, field.grid.rows, field.grid.spacing);
  fmt::print("valid         {:.1f}% ({:.1f}% replaced, {:.1f}% no signal, {:.1f}% masked)\n", share(Flag::kMeasured),
             share(Flag::kReplaced), share(Flag::kNoSignal), share(Flag::kMasked));
  if (measured.convergence) print_convergence(*measured.convergence);
  if (share(Flag::kMeasured) == 0) return fmt::print("displacement  none measured\n");
  const std::vector<float> speeds = plot::measured_speeds(field);
  const double least = plot::quantile(speeds, 0);
  const double most = plot::quantile(speeds, 1);
  fmt::print("displacement  {:.2f} to {:.2f} px, median {:.2f}\n", least, most, plot::quantile(speeds, 0.5));
  if (units.scale || units.dt)
    fmt::print("speed         {:.4g} to {:.4g} {}\n", least * units.speed(), most * units.speed(), units.speed_name());
}

cv::Mat1b occlusion_image(const Field& field, const io::Presentation& shown) {
  cv::Mat1b image = cv::Mat1b::zeros(shown.units.frame.height, shown.units.frame.width);
  cv::Mat1b region = image(cv::Rect(shown.region.x, shown.region.y, shown.region.width, shown.region.height));
  std::ranges::transform(field.flag, region.begin(), [](Flag flag) { return flag == Flag::kReplaced ? 255 : 0; });
  return image;
}

}  // namespace

int run_single(const Job& job, const Sequence& sequence, const Cluster& cluster) {
  Cluster alone;
  Feed feed(job, sequence);
  Meter meter(job, feed, cluster);
  feed.find_backgrounds(alone);
  const bool many = sequence.pairs.size() > 1;
  Loaded first = many ? Loaded() : feed.load(0);
  for (const std::string& path :
       {job.output, job.plot, job.occlusions}) {  // fail before the work, if it cannot be kept
    if (path.empty() || cluster.rank() != 0) continue;
    static_cast<void>(io::OutputFile(path));
    if (!job.overwrite && io::exists(path)) throw already_there(path, "--overwrite to replace them");
  }

  const Clock::time_point start = Clock::now();
  const auto [measured, pairs] = many ? meter.measure_ensemble() : Ensemble{meter.measure(first), {0}};
  const double seconds = seconds_since(start);
  if (cluster.rank() != 0) return 0;
  if (many) first = feed.load(pairs.front());
  Sequence used = sequence;
  used.pairs.clear();
  for (const int pair : pairs) used.pairs.push_back(sequence.pairs[pair]);

  const io::Presentation shown = job.presentation(feed.first().size());
  std::list<io::OutputFile> files;
  io::OutputFile& output = files.emplace_back(job.output);
  if (io::extension_of(job.output) == ".nc") {
    const io::NetcdfLayout layout =
        netcdf_layout(job, used, 1, io::tabulate(measured.field, shown.units, job.derived), {});
    io::create_netcdf(output, layout);
    io::NetcdfWriter(output.temporary(), output.path(), false).write(0, layout.field);
  } else {
    io::write_field(output, measured.field, shown, provenance_of(job, used, facts_of(measured, meter.backend())));
  }
  if (!job.plot.empty())
    io::write_image(files.emplace_back(job.plot),
                    plot::draw_figure(measured.field, first.raw, shown.region, shown.units, job.plot_background));
  if (!job.occlusions.empty())
    io::write_image(files.emplace_back(job.occlusions), occlusion_image(measured.field, shown));
  for (io::OutputFile& file : files) file.finish();
  for (io::OutputFile& file : files) file.commit();

  print_summary(measured, shown.units);
  fmt::print("time          {:.1f} ms ({})\n", 1000 * seconds, meter.backend().hardware);
  for (const Advice& item : eddyline::advise(measured.field))
    fmt::print("advice        {}. {}\n", item.title, item.text);
  if (const std::string warning = convergence_warning(measured.convergence); !warning.empty())
    io::tell("warning: " + warning);
  return static_cast<int>(sequence.pairs.size() - pairs.size());
}

}  // namespace eddyline::run
