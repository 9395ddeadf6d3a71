#include "app/synth.hpp"

#include <fmt/core.h>

#include "app/results.hpp"
#include "core/base/synth/stereo_scene.hpp"
#include "io/frames/image_file.hpp"
#include "io/results/flo.hpp"

namespace eddyline::app {
namespace {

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

/// The true field is in metres and seconds, for exposures a millisecond apart.
int write_experiment(const SynthJob& job, const synth::Flow& flow) {
  constexpr std::array kSides{"left", "right"};
  synth::StereoScene scene(job.seeding, flow, job.displacement / 2);
  for (int camera = 0; camera < 2; ++camera) {
    const std::string plates = fmt::format("{}/{}-plate", job.prefix, kSides[camera]);
    io::make_folder(plates);
    io::make_folder(fmt::format("{}/{}", job.prefix, kSides[camera]));
    for (std::size_t k = 0; k < synth::StereoScene::kPlanes.size(); ++k)
      save_frame(fmt::format("{}/{}.png", plates, k + 1), scene.plate(camera, synth::StereoScene::kPlanes[k]),
                 job.sixteen_bits);
  }
  for (int pair = 1; pair <= job.pairs; ++pair) {
    const std::array<synth::Frame, 4> frames = scene.next_pair();
    for (int k = 0; k < 4; ++k)
      save_frame(fmt::format("{}/{}/{:04}_{}.png", job.prefix, kSides[k / 2], pair, k % 2 == 0 ? 'a' : 'b'), frames[k],
                 job.sixteen_bits);
  }

  const Size size = job.seeding.size;
  io::Presentation shown{{.frame = size, .dt = 1e-3}, {0, 0, size.width, size.height}, {}};
  shown.units.place(scene.truth());
  Field truth;
  truth.grid = {size.width / 4, size.height / 4, 1.5, 1.5, 4};
  truth.flag.resize(truth.grid.size());
  for (int row = 0; row < truth.grid.rows; ++row) {
    for (int column = 0; column < truth.grid.columns; ++column) {
      const Point3 d = scene.displacement(shown.units.x(truth.grid.x(column)), shown.units.y(truth.grid.y(row)));
      truth.u.push_back(static_cast<float>(d[0] / shown.units.length()));
      truth.v.push_back(static_cast<float>(-d[1] / shown.units.length()));
      truth.w.push_back(static_cast<float>(d[2] / shown.units.length()));
    }
  }
  save_field(job.prefix + "/truth.csv", truth, shown, {}, true);
  return 4 * job.pairs;
}

}  // namespace

int run(const SynthJob& job) {
  const Size size = job.seeding.size;
  if (std::int64_t{size.width} * size.height > kMaxFramePixels) {
    throw InvalidArgument(fmt::format("the frame is too large: the limit is {} pixels", kMaxFramePixels));
  }
  const io::Path folder = io::Path(job.prefix).parent_path();
  if (!folder.empty()) io::make_folder(folder);

  const auto flow_at = [&](double time) {
    return synth::make_flow(job.flow, size, job.displacement, job.seeding.seed, job.wavelength, time);
  };
  const synth::Flow flow = flow_at(0);
  if (job.stereo) return write_experiment(job, flow);
  save_truth(job.prefix + ".flo", flow, size);
  if (job.frames > 0) {
    synth::ParticleCamera camera(job.seeding, flow);
    for (int k = 1; k <= job.frames; ++k) {
      camera.set_flow(flow_at(k - 1));
      save_frame(fmt::format("{}_{:04}.png", job.prefix, k), camera.next(), job.sixteen_bits);
    }
    return job.frames;
  }
  for (int k = 1; k <= job.pairs; ++k) {
    constexpr unsigned kSeedStride = 1'000'003;  // keeps one seed's later pairs from being the next seed's first
    synth::Seeding seeding = job.seeding;
    seeding.seed += (k - 1) * kSeedStride;
    // Steps of the golden ratio spread the pairs evenly over the phases of a shedding wake.
    const double frequency = synth::shedding_frequency(size, job.displacement);
    synth::ParticleCamera camera(seeding,
                                 flow_at(frequency > 0 ? std::fmod((k - 1) * std::numbers::phi, 1) / frequency : 0));
    const std::string stem = job.pairs == 1 ? job.prefix : fmt::format("{}_{:04}", job.prefix, k);
    for (const char* side : {"_a.png", "_b.png"}) save_frame(stem + side, camera.next(), job.sixteen_bits);
  }
  return 2 * job.pairs;
}

}  // namespace eddyline::app
