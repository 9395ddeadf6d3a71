#include "app/benchmark.hpp"

#include <fmt/core.h>

#include "core/base/names.hpp"
#include "core/base/self_test_report.hpp"
#include "core/base/synth/particles.hpp"

namespace eddyline::app::benchmark {
namespace {

/// Null for a method that tries no hypotheses.
Json summary_of(const Effort& effort) {
  if (effort.hypotheses.empty()) return nullptr;
  Json hypotheses = Json::array();
  for (const HypothesisEffort& hypothesis : effort.hypotheses) {
    hypotheses.push_back({{"name", hypothesis.name},
                          {"rounds", hypothesis.rounds},
                          {"tiles_tried", hypothesis.tiles_tried},
                          {"tiles_taken", hypothesis.tiles_taken}});
  }
  return {{"tiles", effort.tiles},
          {"budget_spent", effort.budget_spent},
          {"budget_ran_out", effort.budget_ran_out},
          {"hypotheses", hypotheses}};
}

}  // namespace

std::vector<Compute> backends_to_compare(const Compute& asked, Json& hardware) {
  std::vector<Compute> found;
  for (const Backend backend : {Backend::kCuda, Backend::kCpu, Backend::kReference}) {
    if (asked.backend != Backend::kAuto && asked.backend != backend) continue;
    const Compute compute{backend, asked.threads, asked.device};
    try {
      hardware[options::name_of(backend)] = find_backend(compute).hardware;
      found.push_back(compute);
    } catch (const BackendError& error) {
      if (asked.backend == backend) throw;
      hardware[options::name_of(backend)] = std::string("not measured: ") + error.what();
    }
  }
  return found;
}

std::array<OwnedImage, 2> synthetic_pair(int side) {
  const Size size{side, side};
  synth::ParticleCamera camera({.size = size}, synth::make_flow(synth::FlowKind::kWake, size, 6, 1));
  const auto next = [&]() -> OwnedImage {
    const std::vector<float> light = camera.next().pixels;
    const auto grey = std::make_shared<std::vector<std::uint8_t>>(light.size());
    std::ranges::transform(light, grey->begin(),
                           [](float value) { return std::lrint(std::clamp(value, 0.0F, 1.0F) * 255); });
    return {"a synthetic frame", ImageView(grey->data(), size), grey};
  };
  return {next(), next()};
}

Json run_of(const Timing& timing, Size frame, const PivSettings& settings) {
  const auto [width, height] = frame;
  Json stages = Json::array();
  for (const StageTime& stage : timing.stages) {
    stages.push_back({{"name", stage.name},
                      {"ms", stage.milliseconds},
                      {"launches", stage.launches},
                      {"bytes_per_pixel", static_cast<double>(stage.bytes) / width / height}});
  }
  return {{"median_ms", timing.median_ms},
          {"min_ms", timing.min_ms},
          {"pipelined_ms", timing.pipelined_ms},
          {"resident_ms", timing.resident_ms},
          {"repeats", timing.repeats},
          {"width", width},
          {"height", height},
          {"method", settings.method == PivMethod::kAdaptive ? options::name_of(settings.preset)
                                                             : options::name_of(settings.method)},
          {"backend", options::name_of(timing.backend.backend)},
          {"hardware", timing.backend.hardware},
          {"stages", stages},
          {"effort", summary_of(timing.effort)},
          {"setup_ms", timing.setup_ms},
          {"graphs", timing.backend.backend == Backend::kCuda ? Json(words_for(timing.graphs)) : Json()}};
}

std::string hardware_section(const Json& hardware) {
  std::string text = fmt::format("# Eddyline {}: benchmark report\n\n## Hardware\n\n", version());
  for (const auto& entry : hardware.items())
    text += fmt::format("- {}: {}\n", entry.key(), entry.value().get<std::string>());
  return text;
}

std::string self_test_item(const Compute& compute) {
  const std::string start = fmt::format("- {}: ", options::name_of(compute.backend));
  try {
    const SelfTest result = self_test(compute);
    std::string text = fmt::format("{}{} checks{}\n", start, result.kernels.size() + result.methods.size(),
                                   result.passed() ? ", all passed" : "");
    if (compute.backend == Backend::kCuda) text += "  - CUDA graphs: " + words_for(result.graphs) + "\n";
    for (const std::vector<Check>& checks : {result.kernels, result.methods}) {
      for (const Check& check : checks) {
        if (!check.passed())
          text += fmt::format("  - FAILED: {}, by {:.1e} against {:.0e}\n", check.name, check.error, check.tolerance);
      }
    }
    return text;
  } catch (const Error& error) {
    return start + "FAILED: " + error.what() + "\n";
  }
}

std::string timings_heading() {
  return "Times are in ms. The set-up makes the engine. The stages are timed one by one, and their launches are in "
         "brackets.\n\n"
         "| Size | Method | Back end | Pair | Speed over the CPU | Pipelined | No transfers | Set-up | Graphs | Stages "
         "|\n"
         "|---|---|---|---|---|---|---|---|---|---|\n";
}

std::string timings_rows(const Json& runs) {
  std::string text;
  for (const Json& run : runs) {
    const auto cpu = std::find_if(runs.begin(), runs.end(), [&](const Json& other) {
      return other["backend"] == "cpu" && other["width"] == run["width"] && other["method"] == run["method"];
    });
    const std::string size = run["width"].dump() + (run["height"] != run["width"] ? " x " + run["height"].dump() : "");
    const double ms = run.value("median_ms", 0.0);
    text += fmt::format("| {} | {} | {} | {:.2f} | {} | {:.2f} | {:.2f} | {:.0f} | {} |", size, run.value("method", ""),
                        run.value("backend", ""), ms,
                        cpu != runs.end() ? fmt::format("{:.3g}", cpu->value("median_ms", 0.0) / ms) : "",
                        run.value("pipelined_ms", 0.0), run.value("resident_ms", 0.0), run.value("setup_ms", 0.0),
                        run["graphs"].is_null() ? "" : run.value("graphs", ""));
    for (const Json& stage : run["stages"])
      text +=
          fmt::format(" {} {:.2f} ({});", stage.value("name", ""), stage.value("ms", 0.0), stage.value("launches", 0));
    text += " |\n";
  }
  return text;
}

}  // namespace eddyline::app::benchmark
