#include "core/api/diagnostics/parity.hpp"

#include <cmath>
#include <limits>

#include "core/base/synth/particles.hpp"
#include "core/methods/flow/flow_pipeline.hpp"
#include "core/methods/piv/pipeline.hpp"

namespace eddyline {
namespace {

constexpr double kFieldTolerance = 1e-3;  // px
constexpr int kRowPadding = 3;            // pixels, so that no stride is a round number

float over_static_layer(const synth::Frame& frame, int x, int y) {
  if ((7 * x + 11 * y) % 251 == 0) return 1;
  const double texture = std::sin(0.9 * x + 3 * std::sin(0.31 * y)) * std::sin(0.8 * y + 3 * std::sin(0.27 * x));
  return static_cast<float>(0.3 * frame.at(x, y) + 0.1 * (1 + texture));
}

/// A frame in the case's pixel type, with a saturated patch.
class TestFrame {
 public:
  TestFrame(const synth::Frame& frame, const ParityCase& test) : size_(test.size), type_(test.type) {
    const int stride = size_.width + kRowPadding;
    for (int k = 0; k < stride * size_.height; ++k) {
      const int x = std::min(k % stride, size_.width - 1);
      const int y = k / stride;
      const float value = x >= 8 && x < 21 && y < 13 ? 1
                          : test.static_layer        ? over_static_layer(frame, x, y)
                                                     : frame.at(x, y);
      bytes_.push_back(static_cast<std::uint8_t>(std::lround(255 * value)));
      words_.push_back(static_cast<std::uint16_t>(std::lround(4095 * value)));
      floats_.push_back(value);
    }
  }

  ImageView view() const {
    const std::ptrdiff_t stride = size_.width + kRowPadding;
    if (type_ == PixelType::kUint8) return {bytes_.data(), size_, stride};
    if (type_ == PixelType::kUint16) return {words_.data(), size_, 2 * stride};
    return {floats_.data(), size_, 4 * stride};
  }

 private:
  Size size_;
  PixelType type_;
  std::vector<std::uint8_t> bytes_;
  std::vector<std::uint16_t> words_;
  std::vector<float> floats_;
};

/// With a fixed, small number of iterations, so that rounding cannot decide where a solve ends.
template <class Change>
ParityCase flow_case(const std::string& name, Size size, FlowMethod method, bool masked, const Change& change) {
  FlowSettings settings(method);
  settings.tolerance = 0;
  settings.max_iterations = 6;
  settings.pyramid_factor = 0.6;
  settings.warps = std::min(settings.warps, 2);
  change(settings);
  return {
      name,    size, {}, masked ? PixelType::kUint16 : PixelType::kUint8, masked, method >= FlowMethod::kTensor ? 3 : 1,
      settings};
}

template <class Work>
void set_round_mask(Work& pipeline, Size size) {
  std::vector<std::uint8_t> mask;
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x)
      mask.push_back(std::hypot(x - 0.7 * size.width, y - 0.6 * size.height) < 9 ? 1 : 0);
  }
  const ImageView view(mask.data(), size);
  pipeline.set_mask(&view);
}

}  // namespace

ParityCase quick_case() { return {"balanced", {131, 77}, {}}; }

ParityCase quickest_case() { return {"balanced", {69, 42}, {.max_displacement = 16}}; }

std::vector<ParityCase> parity_cases() {
  constexpr auto kFft = PivMethod::kFft;
  constexpr auto kVariational = PivMethod::kVariational;
  std::vector<ParityCase> cases{
      {"fast, 16-bit", {597, 43}, {.preset = Preset::kFast}, PixelType::kUint16},
      quick_case(),
      {"balanced, float, masked, anchored", {70, 165}, {.anchor = Anchor::kFirst}, PixelType::kFloat32, true},
      {"balanced, smallest frame", {33, 32}, {}},
      {"accurate, masked, incompressible",
       {85, 62},
       {.preset = Preset::kAccurate, .incompressible = true, .report_windows = true},
       PixelType::kUint8,
       true},
      {.name = "fast, static background and hot pixels",
       .size = {96, 80},
       .settings = {.preset = Preset::kFast},
       .static_layer = true},
      {.name = "fast, unrelated frames", .size = {64, 48}, .settings = {.preset = Preset::kFast}, .unpaired = 1},
      {"fast, ensemble", {67, 66}, {.preset = Preset::kFast}, PixelType::kUint8, false, 3},
      {"fft, masked", {139, 101}, {.method = kFft}, PixelType::kUint8, true},
      {"fft, ensemble, windows of 24 and 12",
       {75, 58},
       {.method = kFft, .fft = {{24, 12}, 0.25}},
       PixelType::kUint16,
       false,
       2},
      {"variational, masked", {61, 50}, {.method = kVariational, .report_windows = true}, PixelType::kUint8, true},
      flow_case("robust flow, masked, cross-checked", {53, 35}, FlowMethod::kRobust, true,
                [](FlowSettings& s) { s.cross_check = true; }),
      flow_case("osb, anchored", {33, 41}, FlowMethod::kOsb, false,
                [](FlowSettings& s) { s.anchor = Anchor::kMiddle; }),
      flow_case("brox, jacobi", {37, 32}, FlowMethod::kBrox, false, [](FlowSettings& s) { s.sweep = Sweep::kJacobi; }),
      flow_case("accelerated, masked, semi-implicit", {47, 34}, FlowMethod::kAccelerated, true,
                [](FlowSettings& s) { s.scheme = WaveScheme::kSemiImplicit; }),
      flow_case("horn-schunck, gradient constancy", {32, 35}, FlowMethod::kHornSchunck, false,
                [](FlowSettings& s) { s.gradient_weight = 1; }),
      flow_case("div-curl, masked", {48, 32}, FlowMethod::kDivCurl, true, [](FlowSettings& /*s*/) {}),
      flow_case("tensor, masked", {42, 33}, FlowMethod::kTensor, true, [](FlowSettings& s) { s.warps = 1; }),
      flow_case("source", {35, 32}, FlowMethod::kSource, false, [](FlowSettings& s) { s.max_iterations = 3; }),
      flow_case("horn-schunck on tiles", {33, 32}, FlowMethod::kHornSchunck, false,
                [](FlowSettings& s) {
                  s.tiling.tiles = Size{2, 2};
                  s.pyramid_factor = 0.1;
                  s.warps = s.max_iterations = 1;
                }),
  };
  std::ranges::copy(tool_cases(), std::back_inserter(cases));
  return cases;
}

Field run_case(Executor& executor, const ParityCase& test) {
  if (test.tool) return test.tool(executor);
  const synth::Flow flow = synth::make_flow(synth::FlowKind::kVortex, test.size, test.static_layer ? 7 : 3, 1);
  std::vector<TestFrame> frames;
  for (int pair = 0; pair < test.pairs; ++pair) {
    synth::ParticleCamera camera(
        {.size = test.size, .density = 0.08, .unpaired = test.unpaired, .seed = static_cast<unsigned>(pair + 1)}, flow);
    for (int exposure = 0; exposure < 2; ++exposure) frames.emplace_back(camera.next(), test);
  }
  const auto load = [&](std::size_t k) { return std::pair(frames[2 * k].view(), frames[2 * k + 1].view()); };
  if (test.flow) {
    FlowPipeline pipeline(executor, test.size, *test.flow);
    if (test.masked) set_round_mask(pipeline, test.size);
    return pipeline.process_block(test.pairs, load, 0).fields.back();
  }
  Pipeline pipeline(executor, test.size, test.settings);
  if (test.masked) set_round_mask(pipeline, test.size);
  if (test.pairs == 1) return pipeline.process(frames[0].view(), frames[1].view());
  return pipeline.process_ensemble(test.pairs, load);
}

Check compare_fields(const std::string& name, const Field& tested, const Field& truth) {
  double sum = 0;
  for (std::size_t k = 0; k < truth.u.size(); ++k) {
    if (std::isnan(truth.u[k]) && std::isnan(tested.u[k])) continue;
    const double distance = std::hypot(tested.u[k] - truth.u[k], tested.v[k] - truth.v[k]);
    sum += std::isnan(distance) ? std::numeric_limits<double>::infinity() : distance;
  }
  return {name, sum / static_cast<double>(truth.u.size()), kFieldTolerance};
}

Check compare_fields(Executor& tested, Executor& truth, const ParityCase& test) {
  return compare_fields(test.name, run_case(tested, test), run_case(truth, test));
}

}  // namespace eddyline
