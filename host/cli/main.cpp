#include <CLI/CLI.hpp>
#include <csignal>
#include <new>

#include "cli/commands.hpp"
#include "eddyline/compute.hpp"
#include "io/console.hpp"
#include "run/run.hpp"

namespace {

constexpr int kFailure = 1;
constexpr int kWrongCall = 2;
constexpr int kSignalled = 128;  // plus the signal's number, as a shell has it

int report(std::string_view message, int status) {
  eddyline::io::tell(message.substr(0, message.find_last_not_of('\n') + 1));
  return status;
}

int run_program(int argc, char** argv) {
  using namespace eddyline::cli;
  CLI::App app("Eddyline: vector fields from images of a moving fluid.", "eddyline");
  app.set_version_flag("--version", eddyline::version());
  app.require_subcommand(0, 1);
  for (const auto add : {add_piv, add_flow, add_live, add_restore, add_pressure, add_segment, add_tomography,
                         add_surface, add_synth, add_compare, add_bench, add_selftest, add_info})
    add(app);
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return error.get_exit_code() == 0 ? app.exit(error) : report(error.what(), kWrongCall);
  }
  if (app.get_subcommands().empty()) return report("give a command; --help lists them", kWrongCall);
  return std::fflush(stdout) == 0 ? 0 : report("standard output cannot be written", kFailure);
}

}  // namespace

int main(int argc, char** argv) {  // NOLINT(bugprone-exception-escape): only if standard error itself fails
  static_cast<void>(std::signal(SIGXFSZ, SIG_IGN));  // a file size limit then fails a write, like a full disk
  eddyline::io::open_console();
  try {
    return run_program(argc, argv);
  } catch (const eddyline::run::Interrupted& stop) {
    return report(stop.what(), kSignalled + stop.signal);
  } catch (const eddyline::InvalidArgument& error) {
    return report(error.what(), kWrongCall);
  } catch (const std::bad_alloc&) {
    return report("out of memory", kFailure);
  } catch (const std::exception& error) {
    return report(error.what(), kFailure);
  }
}
