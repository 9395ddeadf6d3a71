#include <fmt/format.h>

#include "cli/commands.hpp"
#include "cli/job_options.hpp"
#include "io/text.hpp"

namespace eddyline::cli {
namespace {

const Names<FlowMethod> kFlowMethods{{"robust", FlowMethod::kRobust},
                                     {"osb", FlowMethod::kOsb},
                                     {"brox", FlowMethod::kBrox},
                                     {"accelerated", FlowMethod::kAccelerated},
                                     {"horn-schunck", FlowMethod::kHornSchunck},
                                     {"div-curl", FlowMethod::kDivCurl}};
const Names<MedianFilter> kMedians{
    {"none", MedianFilter::kNone}, {"plain", MedianFilter::kPlain}, {"weighted", MedianFilter::kWeighted}};
const Names<Sweep> kSweeps{{"red-black", Sweep::kRedBlack}, {"jacobi", Sweep::kJacobi}};
const Names<WaveScheme> kSchemes{{"gradient-descent", WaveScheme::kGradientDescent},
                                 {"first-order", WaveScheme::kFirstOrder},
                                 {"second-order", WaveScheme::kSecondOrder},
                                 {"semi-implicit", WaveScheme::kSemiImplicit}};
const Names<Damping> kDampings{{"optimal", Damping::kOptimal}, {"nesterov", Damping::kNesterov}};

void add_flow_options(CLI::App& command, FlowSettings& settings) {
  std::string group = "Method (each has its own defaults, which a result's settings show)";
  // Options are applied in this order, so the method's defaults come first.
  add_choice(command, "--method", settings.method, kFlowMethods, "The energy and its solver")
      ->each([&settings](const std::string& word) { settings = FlowSettings(io::value_of(kFlowMethods, word)); })
      ->group(group);
  command.add_option("--smoothness", settings.smoothness, "The regulariser's weight")->group(group);
  command.add_option("--gradient-weight", settings.gradient_weight, "Of gradient constancy")->group(group);
  command.add_option("--presmoothing", settings.presmoothing, "A Gaussian's sigma, in px")->group(group);
  command.add_option("--pyramid-factor", settings.pyramid_factor, "The size of a level over the next finer one's")
      ->group(group);
  command.add_option("--warps", settings.warps, "Solves on each level")->group(group);
  add_choice(command, "--median", settings.median, kMedians, "The filter after each solve")
      ->default_str("")
      ->group(group);
  command.add_option("--tolerance", settings.tolerance, "A solve ends when its step is smaller, in px")->group(group);
  command.add_option("--max-iterations", settings.max_iterations, "Of each solve")->group(group);
  command.add_flag("--cross-check", settings.cross_check, "Also solve backwards, and flag occluded pixels")
      ->group(group);
  add_region_options(command, settings.roi, settings.anchor, group);
  add_choice(command, "--sweep", settings.sweep, kSweeps, "The inner solve of robust, osb and brox")->group(group);
  group = "With --method accelerated";
  add_choice(command, "--scheme", settings.scheme, kSchemes, "Of the time steps")->group(group);
  add_choice(command, "--damping", settings.damping, kDampings, "Of the wave")->group(group);
}

/// Also refuses an option that the method would ignore.
io::Provenance describe(const CLI::App& command, const FlowSettings& settings) {
  io::Provenance lines;
  const auto add = [&](const char* key, const auto& value) { lines.emplace_back(key, fmt::to_string(value)); };
  const auto choice = [&](const char* key, const auto& names, auto value, bool applies = true) {
    if (applies) return add(key, io::in_quotes(name_of(names, value)));
    if (command.count(std::string("--") + key) > 0)
      throw InvalidArgument(
          fmt::format("--{} does not apply to --method {}", key, name_of(kFlowMethods, settings.method)));
  };
  choice("method", kFlowMethods, settings.method);
  add("smoothness", settings.smoothness);
  add("gradient-weight", settings.gradient_weight);
  add("presmoothing", settings.presmoothing);
  add("pyramid-factor", settings.pyramid_factor);
  add("warps", settings.warps);
  choice("median", kMedians, settings.median);
  add("tolerance", settings.tolerance);
  add("max-iterations", settings.max_iterations);
  add("cross-check", settings.cross_check);
  choice("sweep", kSweeps, settings.sweep, settings.method <= FlowMethod::kBrox);
  choice("scheme", kSchemes, settings.scheme, settings.method == FlowMethod::kAccelerated);
  choice("damping", kDampings, settings.damping, settings.method == FlowMethod::kAccelerated);
  describe_region(settings.roi, settings.anchor, lines);
  return lines;
}

}  // namespace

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
  add_flow_options(command, settings);
  add_compute_options(command, job->compute);
  command.callback([job, &settings, &command] {
    settings.cross_check = settings.cross_check || !job->occlusions.empty();
    job->settings = describe(command, settings);
    run_job(command, *job);
  });
}

}  // namespace eddyline::cli
