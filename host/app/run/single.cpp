#include <fmt/core.h>

#include <algorithm>
#include <future>
#include <list>

#include "app/run/progress.hpp"
#include "app/run/run.hpp"
#include "app/run/sheet.hpp"
#include "app/run/store.hpp"
#include "io/plot/figure.hpp"
#include "io/text.hpp"

namespace eddyline::app {
namespace {

io::Provenance provenance_of(const Job& job, const io::Sequence& sequence, const io::Provenance& facts) {
  io::Provenance lines{{"frame-a", io::in_quotes(sequence.name(0, 0))},
                       {"frame-b", io::in_quotes(sequence.name(0, 1))}};
  if (job.ensemble) lines.emplace_back("ensemble-pairs", std::to_string(sequence.pairs.size()));
  if (!job.ensemble) describe_timing(sequence, 0, lines);
  lines.insert(lines.end(), job.settings.begin(), job.settings.end());
  lines.insert(lines.end(), facts.begin(), facts.end());
  return lines;
}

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

}  // namespace

int run_single(const Job& job, const io::Sequence& sequence, PairReader& reader, Cluster& cluster, Observer& observer) {
  Cluster alone;
  const bool many = sequence.pairs.size() > 1;
  std::future<Loaded> loading =
      std::async([&] { return many ? Loaded() : reader.load(0); });  // while the engine is made
  JobEngine engine(job, reader, share_of_machine(job.compute, cluster), observer);
  if (!engine.backend().warning.empty()) observer.warning(engine.backend().warning);
  Loaded first = loading.get();
  reader.find_backgrounds(alone);
  for (const std::string& path :
       {job.output, job.plot, job.occlusions}) {  // fail before the work, if it cannot be kept
    if (path.empty() || cluster.rank() != 0) continue;
    static_cast<void>(io::OutputFile(path));
    refuse_to_replace(path, job.overwrite);
  }

  const Clock::time_point start = Clock::now();
  JobEngine::learn_background({&engine, 1});
  const auto [measured, pairs, unreadable] = many ? engine.measure_ensemble() : Ensemble{engine.measure(first), {0}};
  const double seconds = seconds_since(start);
  if (cluster.rank() != 0) return 0;
  if (many) first = reader.load(pairs.front());
  io::Sequence used = sequence;
  used.pairs.clear();
  for (const int pair : pairs) used.pairs.push_back(sequence.pairs[pair]);

  const io::Presentation shown = job.presentation(reader.first().size());
  std::list<io::OutputFile> files;
  io::OutputFile& output = files.emplace_back(job.output);
  if (io::extension_of(job.output) == ".nc") {
    const io::NetcdfLayout layout = netcdf_layout(job, used, 1, tabulate(measured.field, shown.units, job.derived), {});
    io::create_netcdf(output, layout);
    io::NetcdfWriter(output.temporary(), output.path(), false).write(0, layout.field);
  } else {
    io::write_field(output, measured.field, shown, provenance_of(job, used, facts_of(measured, engine.backend())));
  }
  if (!job.plot.empty())
    io::write_image(files.emplace_back(job.plot), plot::draw_figure(measured.field, reader.on_sheet(first.raw),
                                                                    shown.region, shown.units, job.plot_background));
  if (!job.occlusions.empty())
    io::write_image(files.emplace_back(job.occlusions), occlusion_image(measured.field, shown));
  for (io::OutputFile& file : files) file.finish();
  for (io::OutputFile& file : files) file.commit();

  summarise(observer, measured, shown.units);
  observer.fact("time", fmt::format("{:.1f} ms ({})", 1000 * seconds, engine.backend().hardware));
  for (const Advice& item : advise_on_sheet(job)) observer.advice(item);
  for (const Advice& item : eddyline::advise(measured.field)) observer.advice(item);
  return unreadable;
}

}  // namespace eddyline::app
