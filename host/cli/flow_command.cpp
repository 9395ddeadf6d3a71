#include "cli/commands.hpp"
#include "cli/job_options.hpp"

namespace eddyline::cli {

void add_flow(CLI::App& app) {
  const auto job = std::make_shared<run::Job>();
  auto& settings = job->method.emplace<FlowSettings>();
  job->plot_background = plot::Background::kWheel;
  CLI::App& command =
      add_command(app, "flow", "Dense optical flow: a vector at every pixel, with or without particles");
  add_job_options(command, *job);
  command
      .add_option("--occlusions", job->occlusions, "Cross-check, and draw the occluded pixels white into this image")
      ->type_name(kPath)
      ->group("Output");
  add_settings(command, settings);
  add_compute_options(command, job->compute);
  command.callback([job, &settings, &command] {
    settings.cross_check = settings.cross_check || !job->occlusions.empty();
    job->settings = describe(command, table_of(settings));
    run_job(command, *job);
  });
}

}  // namespace eddyline::cli
