#include <fmt/core.h>

#include "app/benchmark.hpp"
#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "core/base/self_test_report.hpp"
#include "io/file.hpp"

namespace eddyline::cli {
namespace {

using namespace app::benchmark;

struct BenchOptions {
  std::vector<std::string> frames;
  std::vector<int> sizes{256, 512, 1024, 2048};
  double seconds = 2;
  bool json = false;
  std::string report;
  PivSettings settings;
  Compute compute;
};

Json measure(const app::OwnedImage& a, const app::OwnedImage& b, const PivSettings& settings, const Compute& compute,
             double seconds) {
  const Timing timing = time_piv(a.view, b.view, settings, compute, seconds);
  if (!timing.backend.warning.empty()) Console().warning(timing.backend.warning);
  if (timing.graphs.failed > 0) Console().warning("CUDA graphs " + words_for(timing.graphs));
  return run_of(timing, a.view.size(), settings);
}

void print_heading() {
  fmt::print("{:<11} {:<11} {:<9} {:>10} {:>10} {:>12}  {}\n", "size", "method", "back end", "ms", "pipelined",
             "no transfers", "ms by stage");
}

void print_row(const Json& run) {
  std::string stages;
  for (const Json& stage : run["stages"])
    stages += fmt::format("{}{} {:.2f}", stages.empty() ? "" : ", ", stage.value("name", ""), stage.value("ms", 0.0));
  fmt::print("{:<11} {:<11} {:<9} {:>10.2f} {:>10.2f} {:>12.2f}  {}\n",
             fmt::format("{}x{}", run.value("width", 0), run.value("height", 0)), run.value("method", ""),
             run.value("backend", ""), run.value("median_ms", 0.0), run.value("pipelined_ms", 0.0),
             run.value("resident_ms", 0.0), stages);
  static_cast<void>(std::fflush(stdout));
}

void bench_files(const BenchOptions& options) {
  const app::OwnedImage a = app::FrameSequence({options.frames[0]}).read(0);
  const app::OwnedImage b = app::FrameSequence({options.frames[1]}).read(0);
  Json run;
  try {
    run = measure(a, b, options.settings, options.compute, options.seconds);
  } catch (const InvalidImage& error) {
    throw io::FileError(std::string_view(error.what()).starts_with("frame b") ? b.name : a.name, error.what());
  }
  if (options.json) return fmt::print("{}\n", run.dump());
  fmt::print("{}\n", run.value("hardware", ""));
  print_heading();
  print_row(run);
}

std::string report_page(const Json& report, const std::vector<Compute>& backends) {
  std::string page = hardware_section(report["hardware"]) + "\n## Self-test against the reference\n\n";
  for (const Compute& compute : backends) {
    if (compute.backend != Backend::kReference) page += self_test_item(compute);
  }
  page += "\n## Timings of a synthetic pair\n\n" + timings_heading() + timings_rows(report["runs"]);
  for (const Json& failure : report.value("failures", Json::array()))
    page += fmt::format("\nFAILED: {}\n", failure.get<std::string>());
  return page;
}

void bench_machine(const BenchOptions& options, bool all_presets) {
  std::optional<io::OutputFile> page;
  if (!options.report.empty()) page.emplace(options.report);
  Json report{{"hardware", Json::object()}, {"runs", Json::array()}};
  const std::vector<Compute> backends = backends_to_compare(options.compute, report["hardware"]);
  if (!options.json) {
    for (const auto& entry : report["hardware"].items())
      fmt::print("{:<10} {}\n", entry.key(), entry.value().get<std::string>());
    print_heading();
  }
  for (const int side : options.sizes) {
    const auto [a, b] = synthetic_pair(side);
    for (const auto& [name, preset] : options::names_of(Preset{})) {
      PivSettings settings = options.settings;
      if (!all_presets && preset != settings.preset) continue;
      settings.preset = preset;
      for (const Compute& compute : backends) {
        const bool too_slow =
            compute.backend == Backend::kReference && backends.size() > 1 && side != std::ranges::min(options.sizes);
        if (too_slow) continue;
        try {
          report["runs"].push_back(measure(a, b, settings, compute, options.seconds));
        } catch (const BackendError& error) {
          if (!page) throw;
          report["failures"].push_back(
              fmt::format("{} on {} at {} px: {}", name, name_of(compute.backend), side, error.what()));
          Console().warning(error.what());
          continue;
        }
        if (!options.json) print_row(report["runs"].back());
      }
    }
  }
  if (options.json) fmt::print("{}\n", report.dump(-1, ' ', false, Json::error_handler_t::replace));
  if (!page) return;
  page->write(report_page(report, backends));
  page->commit();
}

}  // namespace

void add_bench(CLI::App& program) {
  const auto options = std::make_shared<BenchOptions>();
  CLI::App& command = add_command(program, "bench", "Time one pair, or compare this machine's back ends");
  CLI::Option* frames = command.add_option("frames", options->frames, "Frames a and b; without them, synthetic pairs")
                            ->expected(2)
                            ->type_name(kPath);
  command.add_option("--sizes", options->sizes, "Sides of the synthetic frames, in px")
      ->capture_default_str()
      ->delimiter(',')
      ->check(between(kMinFrameSide, 16384))
      ->excludes(frames);
  command.add_option("--seconds", options->seconds, "How long to repeat each measurement")
      ->capture_default_str()
      ->check(between(0, 3600));
  command.add_flag("--json", options->json, "Print JSON");
  command.add_option("--report", options->report, "Also run the self-test, and write all results as one Markdown page")
      ->type_name(kPath)
      ->excludes(frames);
  add_settings(command, options->settings);
  add_compute_options(command, options->compute);
  command.callback([options, &command] {
    refuse_idle_options(command, table_of(options->settings));
    if (!options->frames.empty()) return bench_files(*options);
    bench_machine(*options, options->settings.method == PivMethod::kAdaptive && command.count("--preset") == 0);
  });
}

}  // namespace eddyline::cli
