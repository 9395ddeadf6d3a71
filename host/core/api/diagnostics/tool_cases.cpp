// The tools on small scenes, for a few iterations.
#include "core/api/diagnostics/parity.hpp"
#include "core/methods/piv/hole_filler.hpp"
#include "core/methods/tools/tools.hpp"

namespace eddyline {
namespace {

constexpr Size kToolSize{37, 29};
constexpr WaveSettings kFewSteps{.tolerance = 0, .max_iterations = 4};

/// A bright disc under a fine pattern.
Raster disc_scene(double phase) {
  Raster image{kToolSize, {}};
  for (int y = 0; y < kToolSize.height; ++y) {
    for (int x = 0; x < kToolSize.width; ++x) {
      const bool inside = std::hypot(x - 18, y - 14) < 9;
      image.values.push_back(
          static_cast<float>(inside ? 1 : 0.2 * std::sin(1.3 * x + phase) * std::sin(1.1 * y + 0.02 * x * x)));
    }
  }
  return image;
}

template <class Tool>
ParityCase tool_case(const std::string& name, const Tool& tool) {
  const auto run = [tool](Executor& executor) {
    Field field;
    field.u = field.v = tool(executor, disc_scene(0).view(), disc_scene(1).view());
    return field;
  };
  return {.name = name, .size = kToolSize, .settings = {}, .tool = run};
}

}  // namespace

std::vector<ParityCase> tool_cases() {
  using View = const ImageView&;
  return {
      tool_case(
          "restore, beltrami",
          [](Executor& on, View a, View /*b*/) { return tools::restore(on, a, {.wave = kFewSteps}).image.values; }),
      tool_case("restore, quadratic, blurred",
                [](Executor& on, View a, View /*b*/) {
                  return tools::restore(on, a,
                                        {.regulariser = Regulariser::kQuadratic,
                                         .curvature_weight = 0.1,
                                         .blur = 0.3,
                                         .wave = kFewSteps})
                      .image.values;
                }),
      tool_case(
          "pressure",
          [](Executor& on, View a, View b) {
            return tools::pressure(on, {a, b, 1, b, a, a, a, b}, {.viscosity = 0.1, .wave = kFewSteps}).image.values;
          }),
      tool_case("holes in a large field",
                [](Executor& on, View a, View /*b*/) {
                  constexpr Size kLarge{3 * kToolSize.width, 3 * kToolSize.height};
                  Plane field(on, kLarge, 3);
                  const auto* values = static_cast<const float*>(a.data());
                  const auto at = [&](int x, int y) { return values[y / 3 * kToolSize.width + x / 3]; };
                  field.assign(at);
                  field.assign([&](int x, int y) { return kernels::indicator(at(x, y) < 1); }, kernels::kTrust);
                  HoleFiller(on, kLarge).fill(field);
                  return download(on, field);
                }),
      tool_case("segment", [](Executor& on, View a,
                              View /*b*/) { return tools::segment(on, a, {.wave = kFewSteps}).image.values; }),
      tool_case(
          "tomography",
          [](Executor& on, View a, View /*b*/) {
            return tools::tomography(on, {a.data(), a.type(), {21, 3}, a.stride()}, {.wave = kFewSteps}).image.values;
          }),
      tool_case("surface",
                [](Executor& on, View a, View b) {
                  const std::vector<CameraView> views{{a, {60, 0, 18, 90, 0, 60, 14, 70, 0, 0, 1, 5}},
                                                      {b, {18, 0, -60, 90, 14, 60, 0, 70, 1, 0, 0, 5}}};
                  const Surface found = tools::surface(on, views, {.resolution = 17, .wave = kFewSteps});
                  return std::vector{static_cast<float>(found.convergence.residual)};
                }),
  };
}

}  // namespace eddyline
