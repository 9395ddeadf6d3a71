#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "io/text.hpp"
#include "live/server.hpp"
#include "live/session.hpp"
#include "run/signals.hpp"

namespace eddyline::cli {
namespace {

struct LiveOptions {
  std::string source;
  live::RawFormat raw;
  std::string host = "127.0.0.1";
  int port = 8750;
  live::Setup setup;
};

void run_live(const LiveOptions& options) {
  live::SharedBoard board;
  board.with([&](live::Board& shown) { shown.source = io::one_line(options.source); });
  live::Session session(options.setup, board);
  const std::unique_ptr<live::Source> source = live::open_source(options.source, options.raw);
  const live::Server server(options.host, options.port, board, options.setup.units);
  run::catch_signals();
  fmt::print("page          {}\n", server.url());
  static_cast<void>(std::fflush(stdout));

  const auto end = [&](const std::string& cause) {
    board.with([&](live::Board& shown) {
      shown.message = io::one_line(cause);
      shown.ended = true;
      shown.wishes.recording = false;
      fmt::print("measured      {} fields; {} pairs dropped, {} frames lost\n", shown.fields, shown.dropped,
                 shown.lost);
    });
  };
  try {
    session.run(*source);
  } catch (const InvalidImage& error) {
    end(error.what());
    throw io::FileError(options.source, error.what());
  } catch (const std::exception& error) {
    end(error.what());
    throw;
  }
  const char* cause = run::caught_signal != 0 ? "it was stopped" : "the source has ended";
  end(cause);
  fmt::print("end           {}\n", cause);
}

}  // namespace

void add_live(CLI::App& app) {
  const auto options = std::make_shared<LiveOptions>();
  live::Setup& setup = options->setup;
  CLI::App& command = add_command(app, "live", "Measure a camera's frames as they come, and show them in the browser");
  command
      .add_option("source", options->source, "demo, genicam[:ID], webcam[:N], a folder, a video, or - for raw frames")
      ->required();
  std::string group = "Input";
  command.add_option("--width", options->raw.size.width, "Of raw frames")
      ->check(between(kMinFrameSide, kMaxFrameSide))
      ->group(group);
  command.add_option("--height", options->raw.size.height, "Of raw frames")
      ->check(between(kMinFrameSide, kMaxFrameSide))
      ->group(group);
  add_choice(command, "--bits", options->raw.sixteen_bits, {{"8", false}, {"16", true}}, "Of raw frames")->group(group);
  command.add_option("--mask", setup.mask, "Exclude this image's non-zero pixels")->type_name(kPath)->group(group);
  add_settings(command, setup.stream, group);
  group = "Output";
  command.add_option("--host", options->host, "Serve the page on this address")->capture_default_str()->group(group);
  command.add_option("--port", options->port, "And on this port; 0 takes any")
      ->capture_default_str()
      ->check(between(0, 65535))
      ->group(group);
  command.add_option("--record", setup.record, "Record to this .nc file from the start")
      ->type_name(kPath)
      ->group(group);
  command.add_option("-o,--output", setup.folder, "The folder for recordings that the page starts")
      ->capture_default_str()
      ->type_name(kPath)
      ->group(group);
  add_unit_options(command, setup.units);
  add_settings(command, setup.piv);
  add_compute_options(command, setup.compute);
  command.callback([options, &setup, &command] {
    setup.settings = describe(command, table_of(setup.piv));
    setup.settings.emplace_back("pairing", io::in_quotes(name_of(setup.stream.pairing)));
    describe_units(setup.units, setup.settings);
    run_live(*options);
  });
}

}  // namespace eddyline::cli
