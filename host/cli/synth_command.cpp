#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "io/flo.hpp"
#include "io/image_file.hpp"
#include "synth/particles.hpp"

namespace eddyline::cli {
namespace {

using synth::FlowKind;

struct SynthOptions {
  std::string prefix;
  FlowKind flow = FlowKind::kWake;
  double displacement = 6;
  double wavelength = synth::kWavelength;
  synth::Seeding seeding{.size = {1024, 768}};
  int pairs = 1;
  int frames = 0;
  bool sixteen_bits = false;
};

void save_frame(const std::string& path, synth::Frame frame, bool sixteen_bits) {
  cv::Mat pixels;
  cv::Mat1f(frame.size.height, frame.size.width, frame.pixels.data())
      .convertTo(pixels, sixteen_bits ? CV_16U : CV_8U, sixteen_bits ? 65535 : 255);
  io::OutputFile file(path);
  io::write_image(file, pixels);
  file.commit();
}

void save_truth(const std::string& path, const synth::Flow& flow, Size size) {
  io::OutputFile file(path);
  cv::Mat2f truth(size.height, size.width);
  for (int y = 0; y < size.height; ++y) {
    for (int x = 0; x < size.width; ++x) {
      const synth::Point d = flow({1.0 * x, 1.0 * y});
      truth(y, x) = cv::Vec2d(d.x, d.y);
    }
  }
  io::write_flo(file, truth);
  file.commit();
}

void run_synth(const SynthOptions& options) {
  const Size size = options.seeding.size;
  if (std::int64_t{size.width} * size.height > kMaxFramePixels) {
    throw InvalidArgument(fmt::format("the frame is too large: the limit is {} pixels", kMaxFramePixels));
  }
  const io::Path folder = io::Path(options.prefix).parent_path();
  if (!folder.empty()) io::make_folder(folder);

  const synth::Flow flow =
      synth::make_flow(options.flow, size, options.displacement, options.seeding.seed, options.wavelength);
  save_truth(options.prefix + ".flo", flow, size);
  if (options.frames > 0) {
    synth::ParticleCamera camera(options.seeding, flow);
    for (int k = 1; k <= options.frames; ++k)
      save_frame(fmt::format("{}_{:04}.png", options.prefix, k), camera.next(), options.sixteen_bits);
    return fmt::print("wrote {} frames and their true field, {}.flo\n", options.frames, options.prefix);
  }
  for (int k = 1; k <= options.pairs; ++k) {
    constexpr unsigned kSeedStride = 1'000'003;  // keeps one seed's later pairs from being the next seed's first
    synth::Seeding seeding = options.seeding;
    seeding.seed += (k - 1) * kSeedStride;
    synth::ParticleCamera camera(seeding, flow);
    const std::string stem = options.pairs == 1 ? options.prefix : fmt::format("{}_{:04}", options.prefix, k);
    for (const char* side : {"_a.png", "_b.png"}) save_frame(stem + side, camera.next(), options.sixteen_bits);
  }
  fmt::print("wrote {} frames and their true field, {}.flo\n", 2 * options.pairs, options.prefix);
}

}  // namespace

void add_synth(CLI::App& app) {
  const auto options = std::make_shared<SynthOptions>();
  CLI::App& command = add_command(app, "synth", "Make particle images of a known flow");
  command.add_option("-o,--output", options->prefix, "Writes OUTPUT_a.png, OUTPUT_b.png and the truth, OUTPUT.flo")
      ->type_name(kPath)
      ->required();
  add_choice(command, "--flow", options->flow,
             {{"wake", FlowKind::kWake},
              {"uniform", FlowKind::kUniform},
              {"rotation", FlowKind::kRotation},
              {"vortex", FlowKind::kVortex},
              {"shear", FlowKind::kShear},
              {"sinusoid", FlowKind::kSinusoid},
              {"channel", FlowKind::kChannel},
              {"turbulence", FlowKind::kTurbulence}},
             "The flow");
  const auto number = [&](const char* flag, auto& value, double low, double high, const char* help) {
    return command.add_option(flag, value, help)->capture_default_str()->check(between(low, high));
  };
  synth::Seeding& seeding = options->seeding;
  number("--displacement", options->displacement, -512, 512, "About the largest, in px");
  number("--wavelength", options->wavelength, 2, 1e6, "Of the sinusoid, in px");
  number("--width", seeding.size.width, kMinFrameSide, kMaxFrameSide, "In px");
  number("--height", seeding.size.height, kMinFrameSide, kMaxFrameSide, "In px");
  number("--density", seeding.density, 0, 1, "Particles per pixel");
  number("--diameter", seeding.diameter, 0.5, 32, "Of a particle's image, in px");
  number("--noise", seeding.noise, 0, 1, "Standard deviation, as a fraction of full scale");
  number("--unpaired", seeding.unpaired, 0, 1, "The fraction of particles that leave the light sheet");
  number("--seed", seeding.seed, 0, 4294967295.0, "Of the random numbers");
  add_choice(command, "--bits", options->sixteen_bits, {{"8", false}, {"16", true}}, "Per pixel");
  CLI::Option* pairs = number("--pairs", options->pairs, 1, 1e6, "Independent pairs: OUTPUT_0001_a.png and so on");
  command.add_option("--frames", options->frames, "A sequence instead: OUTPUT_0001.png and so on")
      ->check(between(2, 1e6))
      ->excludes(pairs);
  command.callback([options] { run_synth(*options); });
}

}  // namespace eddyline::cli
