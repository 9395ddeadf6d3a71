// piv and flow.
#include <fmt/core.h>

#include "app/job.hpp"
#include "cli/commands.hpp"
#include "cli/options.hpp"

namespace eddyline::cli {
namespace {

template <class Settings>
void add_job(CLI::App& program, const char* name, const char* description) {
  const auto job = std::make_shared<app::Job>(std::is_same_v<Settings, FlowSettings>);
  auto& settings = std::get<Settings>(job->method);
  CLI::App& command = add_command(program, name, description);
  add_table(command, app::input_table(*job), "Input");
  add_table(command, app::output_table(*job), "Output");
  add_settings(command, settings);
  add_compute_options(command, job->compute);
  for (const char* needed : {"frames", "--output"}) command.get_option(needed)->required();
  command.callback([job, &settings, &command] {
    refuse_idle_options(command, table_of(settings));
    Console console;
    const app::Outcome outcome = app::run(*job, console);
    if (outcome.skipped_pairs > 0)
      throw Error(fmt::format("{} of {} pairs were skipped", outcome.skipped_pairs, outcome.pairs));
    if (outcome.unpaired_frames > 0)
      throw Error(fmt::format("{} of {} frames had no partner", outcome.unpaired_frames, outcome.frames));
  });
}

}  // namespace

void add_piv(CLI::App& program) {
  add_job<PivSettings>(program, "piv", "Measure the displacement in pairs of particle images");
}

void add_flow(CLI::App& program) {
  add_job<FlowSettings>(program, "flow", "Dense optical flow: a vector at every pixel, with or without particles");
}

}  // namespace eddyline::cli
