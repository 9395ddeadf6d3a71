#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "app/compare.hpp"
#include "cli/commands.hpp"
#include "cli/options.hpp"

namespace eddyline::cli {
namespace {

struct CompareOptions : app::CompareJob {
  bool json = false;
};

void run_compare(const CompareOptions& options) {
  const app::Comparison found = app::run(options);
  if (options.json) {
    const nlohmann::ordered_json report{{"mean_px", found.mean},
                                        {"rms_px", found.rms},
                                        {"over_1_px", found.share_over_one},
                                        {"mean_angle_degrees", found.mean_angle},
                                        {"pixels", found.pixels},
                                        {"pixels_without_estimate", found.without_estimate}};
    return fmt::print("{}\n", report.dump());
  }
  fmt::print("endpoint error: mean {:.4f} px, rms {:.4f} px, over 1 px {:.2f}% ({} pixels{})\n", found.mean, found.rms,
             100 * found.share_over_one, found.pixels,
             found.without_estimate > 0 ? fmt::format("; {} more have no estimate", found.without_estimate) : "");
  fmt::print("angular error: mean {:.3f} degrees\n", found.mean_angle);
}

}  // namespace

void add_compare(CLI::App& program) {
  const auto options = std::make_shared<CompareOptions>();
  CLI::App& command = add_command(program, "compare", "The endpoint and angular error of one field against another");
  command.add_option("estimate", options->estimate, "A .csv or .flo file")->type_name(kPath)->required();
  command.add_option("truth", options->truth, "The field to compare it with, in either format")
      ->type_name(kPath)
      ->required();
  command.add_option("--border", options->border, "Pixels to leave out at each edge")
      ->capture_default_str()
      ->check(between(0, kMaxFrameSide));
  command.add_flag("--json", options->json, "Print JSON");
  command.callback([options] { run_compare(*options); });
}

}  // namespace eddyline::cli
