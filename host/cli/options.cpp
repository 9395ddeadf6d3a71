#include "cli/options.hpp"

#include <fmt/format.h>

#include "io/console.hpp"
#include "io/text.hpp"

namespace eddyline::cli {
namespace {

const Names<Anchor> kAnchors{{"middle", Anchor::kMiddle}, {"first", Anchor::kFirst}};

}  // namespace

CLI::Validator between(double low, double high) {
  return {[=](const std::string& text) {
            double value = 0;
            if (CLI::detail::lexical_cast(text, value) && value >= low && value <= high) return std::string();
            return fmt::format("{} is not a number from {:g} to {:g}{}", text, low, high,
                               text.find(',') != std::string::npos ? "; use a decimal point" : "");
          },
          ""};
}

void add_compute_options(CLI::App& command, Compute& compute) {
  const std::string group = "Hardware";
  add_choice(command, "--backend", compute.backend, kBackends, "Where to compute")->group(group);
  command.add_option("--threads", compute.threads, "CPU threads (default: all cores)")
      ->check(between(0, 1024))
      ->group(group);
  command.add_option("--device", compute.device, "The number of the GPU (default: 0)")
      ->check(between(0, 1024))
      ->group(group);
}

void add_region_options(CLI::App& command, std::optional<Region>& roi, Anchor& anchor, const std::string& group) {
  const auto set_roi = [&roi](const std::vector<int>& r) { roi = Region{r[0], r[1], r[2], r[3]}; };
  command.add_option_function<std::vector<int>>("--roi", set_roi, "Measure only this region, in px from the top left")
      ->delimiter(',')
      ->expected(4)
      ->allow_extra_args(false)
      ->type_name("X,Y,WIDTH,HEIGHT")
      ->group(group);
  add_choice(command, "--anchor", anchor, kAnchors, "Vectors sit half-way between the frames, or at the first")
      ->group(group);
}

void add_piv_options(CLI::App& command, PivSettings& settings) {
  std::string group = "Method";
  const auto number = [&](const char* flag, auto& value, const char* help) {
    return command.add_option(flag, value, help)->capture_default_str()->group(group);
  };
  add_choice(command, "--preset", settings.preset, kPresets, "Speed against accuracy")->group(group);
  add_choice(command, "--method", settings.method, kMethods, "The presets belong to adaptive")->group(group);
  number("--max-displacement", settings.max_displacement, "The largest displacement to search for, in px");
  add_region_options(command, settings.roi, settings.anchor, group);
  command.add_flag("--incompressible", settings.incompressible, "Penalise divergence; for planar flows only")
      ->group(group);
  command.add_flag("--report-windows", settings.report_windows, "Write and draw each vector's window")->group(group);

  group = "With --method fft";
  number("--windows", settings.fft.windows, "The window's side in each pass, in px")
      ->delimiter(',')
      ->allow_extra_args(false);
  number("--overlap", settings.fft.overlap, "Of neighbouring windows, as a fraction");

  group = "With --method variational";
  number("--radius", settings.variational.radius, "Of the first windows, in px");
  command
      .add_flag_callback(
          "--fixed-windows", [&settings] { settings.variational.adapt_windows = false; }, "Do not adapt them")
      ->group(group);
  number("--noise-level", settings.variational.noise, "Of the error model; higher gives larger windows");
  command.add_flag("--from-rest", settings.variational.from_rest, "Start from zero, not from the fast field")
      ->group(group);
}

void check_piv_options(const CLI::App& command, const PivSettings& settings) {
  const auto only_for = [&](PivMethod method, std::initializer_list<const char*> flags) {
    for (const char* flag : flags) {
      if (settings.method != method && command.count(flag) > 0) {
        throw InvalidArgument(fmt::format("{} needs --method {}", flag, name_of(kMethods, method)));
      }
    }
  };
  only_for(PivMethod::kAdaptive, {"--preset", "--incompressible"});
  only_for(PivMethod::kFft, {"--windows", "--overlap"});
  only_for(PivMethod::kVariational, {"--radius", "--fixed-windows", "--noise-level", "--from-rest"});
  if (settings.method == PivMethod::kFft && command.count("--max-displacement") > 0) {
    throw InvalidArgument(
        "--max-displacement does not apply to --method fft: make the first window three times the displacement");
  }
}

const std::string& label_of(const PivSettings& settings) {
  return settings.method == PivMethod::kAdaptive ? name_of(kPresets, settings.preset)
                                                 : name_of(kMethods, settings.method);
}

io::Provenance describe(const PivSettings& settings) {
  io::Provenance lines;
  const auto add = [&](const char* key, const auto& value) { lines.emplace_back(key, fmt::format("{}", value)); };
  add("method", io::in_quotes(name_of(kMethods, settings.method)));
  if (settings.method == PivMethod::kFft) {
    add("windows", fmt::format("[{}]", fmt::join(settings.fft.windows, ", ")));
    add("overlap", settings.fft.overlap);
  } else {
    add("max-displacement", settings.max_displacement);
  }
  if (settings.method == PivMethod::kAdaptive) {
    add("preset", io::in_quotes(name_of(kPresets, settings.preset)));
    add("incompressible", settings.incompressible);
  }
  if (settings.report_windows) add("report-windows", true);
  if (settings.method == PivMethod::kVariational) {
    add("radius", settings.variational.radius);
    add("fixed-windows", !settings.variational.adapt_windows);
    add("noise-level", settings.variational.noise);
    add("from-rest", settings.variational.from_rest);
  }
  describe_region(settings.roi, settings.anchor, lines);
  return lines;
}

void describe_region(const std::optional<Region>& roi, Anchor anchor, io::Provenance& lines) {
  if (roi) lines.emplace_back("roi", fmt::format("[{}, {}, {}, {}]", roi->x, roi->y, roi->width, roi->height));
  lines.emplace_back("anchor", io::in_quotes(name_of(kAnchors, anchor)));
}

void print_warning(const BackendInfo& backend) {
  if (!backend.warning.empty()) io::tell("warning: " + backend.warning);
}

}  // namespace eddyline::cli
