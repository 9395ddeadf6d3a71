// The tools and the methods on sequences, on small scenes and for a few iterations.
#include "core/api/diagnostics/parity.hpp"
#include "core/base/synth/stereo_scene.hpp"
#include "core/methods/particles/tracker.hpp"
#include "core/methods/piv/hole_filler.hpp"
#include "core/methods/piv/span.hpp"
#include "core/methods/stereo/stereo_pipeline.hpp"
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

/// `use(executor, frames)` gives the field of a short sequence.
template <class Use>
ParityCase sequence_case(const std::string& name, const Use& use) {
  constexpr Size kSize{56, 44};
  const auto run = [use, kSize](Executor& executor) {
    synth::ParticleCamera camera({.size = kSize, .density = 0.03},
                                 synth::make_flow(synth::FlowKind::kVortex, kSize, 1.5, 1));
    return use(executor, kSize, camera);
  };
  return {.name = name, .size = kSize, .settings = {}, .tool = run};
}

Field over_a_span(Executor& executor, Size size, synth::ParticleCamera& camera) {
  SpanPipeline pipeline(executor, size, {.preset = Preset::kFast}, {.span = 4, .acceleration = true});
  for (int k = 0; k < 3; ++k) pipeline.push(camera.next().view());
  return *pipeline.push(camera.next().view());
}

/// The velocities in each of 4 x 4 squares, summed and divided by about their number.
Field tracked(Executor& executor, Size size, synth::ParticleCamera& camera) {
  Tracker tracker(executor, size, {.preset = Preset::kFast}, {});
  for (int k = 0; k < 2; ++k) tracker.push(camera.next().view(), 1);
  Field field;
  field.u = field.v = std::vector<float>(16);
  for (const TrackPoint& point : tracker.flush()) {
    const int square = static_cast<int>(point.x + 1) * 4 / (size.width + 2) +
                       static_cast<int>(point.y + 1) * 4 / (size.height + 2) * 4;
    field.u[square] += point.u / 8;
    field.v[square] += point.v / 8;
  }
  return field;
}

/// The field's v is w.
Field in_stereo(Executor& executor, Size size, synth::ParticleCamera& /*camera*/) {
  synth::StereoScene scene({.size = size, .density = 0.1}, synth::make_flow(synth::FlowKind::kVortex, size, 1.5, 1), 1);
  const Rectification on = rectification_of(scene.cameras());
  const std::array<synth::Frame, 4> frames = scene.next_pair();
  const auto from = [&](int k) {
    return [&frames, k](int /*pair*/) { return std::pair(frames[k].view(), frames[k + 1].view()); };
  };
  Field field = StereoPipeline(executor, on.size, {.preset = Preset::kFast}, scene.cameras(), on, {})
                    .process(1, {from(0), from(2)});
  field.v = field.w;
  return field;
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
      sequence_case("span of four frames", over_a_span),
      sequence_case("tracks", tracked),
      sequence_case("stereo", in_stereo),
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
