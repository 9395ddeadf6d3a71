// restore, segment, tomography and surface.
#include <fmt/core.h>

#include "cli/commands.hpp"
#include "cli/tool_options.hpp"
#include "io/mesh_file.hpp"
#include "plot/pictures.hpp"
#include "run/cluster.hpp"
#include "run/sequence.hpp"

namespace eddyline::cli {
namespace {

template <class Settings>
struct Tool : ToolOptions {
  std::string input;
  std::string second;  // an optional image
  Settings settings;

  void add_input(CLI::App& command, const char* name, const char* help) {
    command.add_option(name, input, help)->required()->type_name(kPath);
  }
  void add_second(CLI::App& command, const char* flag, const char* help) {
    command.add_option(flag, second, help)->type_name(kPath)->group("Input");
  }
  void check(const CLI::App& command) {
    describe(command, table_of(settings));
    begin({input, second});
  }
  std::string names() const { return second.empty() ? input : input + " with " + second; }
};

/// The first frame of any file that holds frames.
io::Image first_frame(const std::string& path) {
  const run::FrameList list({path});
  return run::FrameReader(list).read(list.frames().front());
}

}  // namespace

void add_restore(CLI::App& app) {
  const auto tool = std::make_shared<Tool<RestoreSettings>>();
  CLI::App& command = tool->add_to(app, "restore", "Remove noise and blur from an image", {".png", ".tif", ".tiff"});
  tool->add_input(command, "image", "It keeps its depth");
  tool->add_second(command, "--kernel", "Undo the blur whose point spread this image shows");
  tool->add_last(command, tool->settings);
  command.callback([tool, &command] {
    tool->check(command);
    const io::Image image = first_frame(tool->input);
    const io::Image kernel = tool->second.empty() ? io::Image{} : io::read_image(tool->second);
    if (!tool->second.empty()) tool->settings.kernel = kernel.view();
    if (image.pixels.depth() == CV_32F && io::extension_of(tool->output().path()) == ".png")
      throw InvalidArgument(tool->output().path().string() + ": an image of floats needs a .tif file");
    const auto cluster = tool->settings.tiling.tiles ? run::join_cluster() : std::make_unique<run::Cluster>();
    tool->settings.tiling.ranks = cluster.get();
    const Solution found = blaming(tool->names(), [&] {
      return restore(image.view(), tool->settings, run::share_of_machine(tool->compute, *cluster));
    });
    cluster->finish();
    if (cluster->rank() != 0) return;
    cv::Mat pixels;
    io::matrix_of(found.image).convertTo(pixels, image.pixels.depth());
    io::write_image(tool->output(), pixels);
    tool->finish(found.convergence, [&] { return plot::side_by_side(image.pixels, pixels); });
  });
}

void add_segment(CLI::App& app) {
  const auto tool = std::make_shared<Tool<SegmentSettings>>();
  CLI::App& command =
      tool->add_to(app, "segment", "Find bodies, shadows and unseeded regions, as a mask", {".png", ".tif", ".tiff"});
  tool->add_input(command, "image", "A frame");
  tool->add_second(command, "--start", "Start from the outline of this image's non-zero pixels");
  tool->add_last(command, tool->settings);
  command.callback([tool, &command] {
    tool->check(command);
    const io::Image image = first_frame(tool->input);
    const io::Image start = tool->second.empty() ? io::Image{} : io::read_image(tool->second);
    if (!tool->second.empty()) tool->settings.start = start.view();
    const Solution found = blaming(tool->names(), [&] { return segment(image.view(), tool->settings, tool->compute); });
    const cv::Mat1b mask = io::matrix_of(found.image) != 0;
    io::write_image(tool->output(), mask);
    tool->finish(found.convergence, [&] { return plot::outlined(image.pixels, mask); });
    fmt::print("masked        {:.1f}% of the image\n", cv::mean(mask)[0] / 2.55);
  });
}

void add_tomography(CLI::App& app) {
  const auto tool = std::make_shared<Tool<TomographySettings>>();
  CLI::App& command =
      tool->add_to(app, "tomography", "Reconstruct a slice from few parallel projections", {".tif", ".tiff"});
  tool->add_input(command, "projections", "An image with a projection in each row");
  tool->add_last(command, tool->settings);
  command.callback([tool, &command] {
    tool->check(command);
    const io::Image data = io::read_image(tool->input);
    const Solution found = blaming(tool->input, [&] { return tomography(data.view(), tool->settings, tool->compute); });
    io::write_image(tool->output(), io::matrix_of(found.image));
    tool->finish(found.convergence, [&] { return plot::side_by_side(data.pixels, io::matrix_of(found.image)); });
  });
}

void add_surface(CLI::App& app) {
  const auto tool = std::make_shared<Tool<SurfaceSettings>>();
  CLI::App& command = tool->add_to(app, "surface", "Find a body's shape from calibrated views", {".ply", ".stl"});
  tool->add_input(command, "cameras", "An OpenCV file that lists each view's image and camera");
  tool->add_last(command, tool->settings);
  command.callback([tool, &command] {
    const io::CameraFile cameras = io::read_cameras(tool->input);
    describe(command, table_of(tool->settings));
    std::vector<std::string> inputs(cameras.images.size());
    std::ranges::transform(cameras.images, inputs.begin(), &io::Image::path);
    tool->begin(inputs);
    const Surface mesh = blaming(tool->input, [&] { return surface(cameras.views, tool->settings, tool->compute); });
    io::write_mesh(tool->output(), mesh);
    tool->finish(mesh.convergence, [&] { return plot::shaded(mesh); });
    fmt::print("mesh          {} vertices, {} triangles\n", mesh.vertices.size(), mesh.triangles.size());
  });
}

}  // namespace eddyline::cli
