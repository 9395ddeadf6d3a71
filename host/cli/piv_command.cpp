#include "cli/commands.hpp"
#include "cli/job_options.hpp"

namespace eddyline::cli {

void add_piv(CLI::App& app) {
  const auto job = std::make_shared<run::Job>();
  auto& settings = std::get<PivSettings>(job->method);
  CLI::App& command = add_command(app, "piv", "Measure the displacement in pairs of particle images");
  add_job_options(command, *job);
  command.add_flag("--ensemble", job->ensemble, "One field from the summed evidence of many pairs")->group("Method");
  add_settings(command, settings);
  add_compute_options(command, job->compute);
  command.callback([job, &settings, &command] {
    job->settings = describe(command, table_of(settings));
    run_job(command, *job);
  });
}

}  // namespace eddyline::cli
