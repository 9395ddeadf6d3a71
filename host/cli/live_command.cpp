#include "app/live.hpp"
#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "web/live_site.hpp"

namespace eddyline::cli {
namespace {

struct LiveOptions {
  std::string host = "127.0.0.1";
  int port = 8750;
  app::LiveJob job;
};

void run_live(const LiveOptions& options) {
  app::SharedLiveState state;
  Console console(options.job.publish == "-" ? stderr : stdout);
  std::optional<web::LiveSite> server;
  app::run(options.job, state, console,
           [&] { console.fact("page", server.emplace(options.host, options.port, state).url()); });
}

}  // namespace

void add_live(CLI::App& program) {
  const auto options = std::make_shared<LiveOptions>();
  app::LiveJob& job = options->job;
  CLI::App& command =
      add_command(program, "live", "Measure a camera's frames as they come, and show them in the browser");
  command.add_option("source", job.source, "demo, genicam[:ID], webcam[:N], a folder, a video, or - for raw frames")
      ->required();
  std::string group = "Input";
  command.add_option("--width", job.raw.size.width, "The width of raw frames, or of a webcam's")
      ->check(between(kMinFrameSide, kMaxFrameSide))
      ->group(group);
  command.add_option("--height", job.raw.size.height, "The height of raw frames, or of a webcam's")
      ->check(between(kMinFrameSide, kMaxFrameSide))
      ->group(group);
  add_choice(command, "--bits", job.raw.sixteen_bits, {{"8", false}, {"16", true}}, "The depth of raw frames")
      ->group(group);
  add_table(command, app::preparation_table(job.preparation) + app::camera_table(job.preparation), group);
  add_settings(command, job.stream, group);
  add_settings(command, job.device, "Camera");
  group = "Output";
  command.add_option("--host", options->host, "Serve the page on this address")->capture_default_str()->group(group);
  command.add_option("--port", options->port, "Serve it on this port; 0 takes any free one")
      ->capture_default_str()
      ->check(between(0, 65535))
      ->group(group);
  add_table(command, app::output_table(job), group);
  add_settings(command, job.units, group);
  add_settings(command, job.piv);
  add_compute_options(command, job.compute);
  command.callback([options, &job, &command] {
    refuse_idle_options(command, table_of(job.piv));
    run_live(*options);
  });
}

}  // namespace eddyline::cli
