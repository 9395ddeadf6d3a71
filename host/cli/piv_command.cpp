#include <fmt/core.h>

#include <chrono>

#include "cli/commands.hpp"
#include "cli/options.hpp"
#include "io/dense.hpp"
#include "io/flo.hpp"
#include "io/image_file.hpp"
#include "io/pairing.hpp"
#include "io/text.hpp"
#include "plot/figure.hpp"

namespace eddyline::cli {
namespace {

const Names<io::Pairing> kPairings{
    {"names", io::Pairing::kByName}, {"pairs", io::Pairing::kPairs}, {"consecutive", io::Pairing::kConsecutive}};

struct PivOptions {
  std::vector<std::string> inputs;
  std::string output;
  std::string plot;
  std::string mask;
  plot::Background background = plot::Background::kSpeed;
  bool ensemble = false;
  io::Pairing pairing = io::Pairing::kByName;
  io::Units units;
  PivSettings settings;
  Compute compute;
};

std::vector<io::FilePair> find_pairs(const PivOptions& options) {
  if (options.ensemble)
    return io::pair_frames(io::list_frames({options.inputs.begin(), options.inputs.end()}), options.pairing);
  if (options.inputs.size() != 2) throw InvalidArgument("give two frames, or --ensemble for one field from many pairs");
  return {{options.inputs[0], options.inputs[1]}};
}

void check_outputs(const PivOptions& options, const std::vector<io::FilePair>& pairs) {
  const std::string format = io::extension_of(options.output);
  if (format != ".csv" && format != ".flo")
    throw InvalidArgument(options.output + ": the output's name must end in .csv or .flo");
  if (options.plot.empty()) return;
  if (!io::has_image_extension(options.plot) || io::extension_of(options.plot) == ".pgm") {
    throw InvalidArgument(options.plot + ": the plot's name must end in .png, .jpg, .tif or .bmp");
  }
  const auto protect = [&](const io::Path& input) {
    std::error_code missing;
    if (std::filesystem::equivalent(input, options.plot, missing))
      throw InvalidArgument(options.plot + ": the plot would overwrite an input");
  };
  protect(options.mask);
  for (const auto& [a, b] : pairs) {
    protect(a);
    protect(b);
  }
}

/// The engine for a run, and the frames that it last read.
class Measurement {
 public:
  Measurement(const PivOptions& options, std::vector<io::FilePair> pairs)
      : pairs_(std::move(pairs)),
        first_(io::read_image(pairs_[0].first)),
        a_(first_),
        b_(read_like_first(pairs_[0].second)) {
    const io::Image mask = options.mask.empty() ? io::Image() : read_like_first(options.mask);
    try {
      engine_.emplace(first_.size(), options.settings, options.compute);
    } catch (const InvalidImage& error) {
      throw io::FileError(first_.path, error.what());
    }
    print_warning(engine_->backend());
    if (!options.mask.empty()) engine_->set_mask(mask.view());
  }

  const Field& run() {
    try {
      if (pairs_.size() == 1) return engine_->process(a_.view(), b_.view());
      return engine_->process_ensemble(static_cast<int>(pairs_.size()), [this](int index) {
        a_ = read_like_first(pairs_[index].first);
        b_ = read_like_first(pairs_[index].second);
        return std::pair(a_.view(), b_.view());
      });
    } catch (const InvalidImage& error) {
      throw io::FileError(std::string_view(error.what()).starts_with("frame b") ? b_.path : a_.path, error.what());
    }
  }

  const io::Image& first() const { return first_; }
  const BackendInfo& backend() const { return engine_->backend(); }

 private:
  io::Image read_like_first(const io::Path& path) const {
    io::Image image = io::read_image(path);
    io::require_same_size(first_, image);
    return image;
  }

  std::vector<io::FilePair> pairs_;
  io::Image first_;
  io::Image a_;
  io::Image b_;
  std::optional<PivEngine> engine_;
};

io::Provenance provenance(const PivOptions& options, const std::vector<io::FilePair>& pairs,
                          const BackendInfo& backend) {
  io::Provenance lines{{"frame-a", io::in_quotes(pairs[0].first.string())},
                       {"frame-b", io::in_quotes(pairs[0].second.string())}};
  if (options.ensemble) {
    lines.emplace_back("ensemble-pairs", std::to_string(pairs.size()));
    lines.emplace_back("last-frame", io::in_quotes(pairs.back().second.string()));
    lines.emplace_back("pairing", io::in_quotes(name_of(kPairings, options.pairing)));
  }
  if (!options.mask.empty()) lines.emplace_back("mask", io::in_quotes(options.mask));
  for (auto& line : describe(options.settings)) lines.push_back(std::move(line));
  lines.emplace_back("backend", io::in_quotes(name_of(kBackends, backend.backend)));
  return lines;
}

void print_summary(const Field& field, const io::Units& units) {
  const auto share = [&](Flag flag) {
    return 100.0 * static_cast<double>(std::ranges::count(field.flag, flag)) / static_cast<double>(field.flag.size());
  };
  fmt::print("grid          {} x {} vectors, {} px apart\n", field.grid.columns, field.grid.rows, field.grid.spacing);
  fmt::print("valid         {:.1f}% ({:.1f}% replaced, {:.1f}% no signal, {:.1f}% masked)\n", share(Flag::kMeasured),
             share(Flag::kReplaced), share(Flag::kNoSignal), share(Flag::kMasked));
  if (share(Flag::kMeasured) == 0) return fmt::print("displacement  none measured\n");
  const std::vector<float> speeds = plot::measured_speeds(field);
  const double least = plot::quantile(speeds, 0);
  const double most = plot::quantile(speeds, 1);
  fmt::print("displacement  {:.2f} to {:.2f} px, median {:.2f}\n", least, most, plot::quantile(speeds, 0.5));
  if (units.scale || units.dt)
    fmt::print("speed         {:.4g} to {:.4g} {}\n", least * units.speed(), most * units.speed(), units.speed_name());
}

void run_piv(const PivOptions& options) {
  const std::vector<io::FilePair> pairs = find_pairs(options);
  check_outputs(options, pairs);
  static_cast<void>(io::OutputFile(options.output));  // fail before the work, if it cannot be kept
  if (!options.plot.empty()) static_cast<void>(io::OutputFile(options.plot));

  Measurement measurement(options, pairs);
  const auto start = std::chrono::steady_clock::now();
  const Field& field = measurement.run();
  const std::chrono::duration<double, std::milli> elapsed = std::chrono::steady_clock::now() - start;

  io::Units units = options.units;
  units.frame = measurement.first().size();
  const Region region = options.settings.roi.value_or(Region{0, 0, units.frame.width, units.frame.height});
  io::OutputFile output(options.output);
  if (io::extension_of(options.output) == ".csv") {
    io::write_csv(output, field, units, provenance(options, pairs, measurement.backend()));
  } else {
    io::write_flo(output, io::to_pixels(field, units.frame, region));
  }
  output.finish();
  if (!options.plot.empty()) {
    io::OutputFile figure(options.plot);
    io::write_image(figure, plot::draw_figure(field, measurement.first().pixels, region, units, options.background));
    figure.commit();
  }
  output.commit();

  if (options.ensemble)
    fmt::print("ensemble      {} pairs, pairing: {}\n", pairs.size(), name_of(kPairings, options.pairing));
  print_summary(field, units);
  fmt::print("time          {:.1f} ms ({}; {})\n", elapsed.count(), label_of(options.settings),
             measurement.backend().hardware);
}

}  // namespace

void add_piv(CLI::App& app) {
  const auto options = std::make_shared<PivOptions>();
  CLI::App& command = *app.add_subcommand("piv", "Measure the displacement between two particle images");
  command.add_option("frames", options->inputs, "Frames a and b; with --ensemble, files, a folder or a pattern")
      ->required();
  command.add_option("-o,--output", options->output, "The field: a .csv or .flo file")->required();
  CLI::Option* plot = command.add_option("--plot", options->plot, "Also draw the field into this image file");
  add_choice(command, "--plot-background", options->background,
             {{"speed", plot::Background::kSpeed},
              {"vorticity", plot::Background::kVorticity},
              {"image", plot::Background::kImage}},
             "What the arrows lie on")
      ->needs(plot);
  command.add_option("--mask", options->mask, "An image whose non-zero pixels are excluded");
  command.add_option("--scale", options->units.scale, "Metres per pixel")->check(between(1e-12, 1e9));
  command.add_option("--dt", options->units.dt, "Seconds between the frames")->check(between(1e-12, 1e9));
  add_choice(command, "--y-axis", options->units.y_up, {{"down", false}, {"up", true}}, "The direction of y and v");
  CLI::Option* ensemble =
      command.add_flag("--ensemble", options->ensemble, "One field from the summed evidence of many pairs");
  add_choice(command, "--pairing", options->pairing, kPairings, "x_a with x_b; 1-2, 3-4; or 1-2, 2-3")->needs(ensemble);
  add_piv_options(command, options->settings);
  add_compute_options(command, options->compute);
  command.callback([options, &command] {
    check_piv_options(command, options->settings);
    run_piv(*options);
  });
}

}  // namespace eddyline::cli
