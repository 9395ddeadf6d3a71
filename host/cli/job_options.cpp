#include "cli/job_options.hpp"

#include <fmt/format.h>

#include <charconv>

#include "io/console.hpp"
#include "io/text.hpp"
#include "run/run.hpp"
#include "run/store.hpp"

namespace eddyline::cli {
namespace {

const Names<run::Pairing> kPairings{{"auto", run::Pairing::kAuto},
                                    {"names", run::Pairing::kByName},
                                    {"pairs", run::Pairing::kPairs},
                                    {"consecutive", run::Pairing::kConsecutive},
                                    {"stacked", run::Pairing::kStacked}};
const Names<std::string> kFormats{{"csv", ".csv"}, {"txt", ".txt"}, {"vec", ".vec"}, {"vti", ".vti"}, {"flo", ".flo"}};
const Names<io::Derived> kDerived{{"vorticity", io::Derived::kVorticity},
                                  {"divergence", io::Derived::kDivergence},
                                  {"shear", io::Derived::kShear},
                                  {"q", io::Derived::kQ},
                                  {"swirl", io::Derived::kSwirl}};

void set_range(run::Selection& selection, const std::string& text) {
  const std::vector<std::string> parts = CLI::detail::split(text, ':');
  std::array<std::optional<int>, 3> numbers;
  bool good = parts.size() <= numbers.size();
  for (std::size_t k = 0; good && k < parts.size(); ++k) {
    if (parts[k].empty()) continue;
    const char* end = parts[k].data() + parts[k].size();
    good = std::from_chars(parts[k].data(), end, numbers[k].emplace()).ptr == end && *numbers[k] >= 1;
  }
  selection.first = numbers[0].value_or(1);
  selection.last = text.find(':') == std::string::npos ? numbers[0] : numbers[1];
  selection.every = numbers[2].value_or(1);
  if (!good || selection.last.value_or(selection.first) < selection.first) {
    throw CLI::ValidationError("--range", text + " is not FIRST:LAST or FIRST:LAST:EVERY, with pairs counted from 1");
  }
}

std::vector<cv::Point2d> polygon_of(const std::string& text) {
  const std::vector<std::string> parts = CLI::detail::split(text, ',');
  if (parts.size() < 6 || parts.size() % 2 != 0)
    throw CLI::ValidationError("--polygon", text + " is not three or more corners, as X,Y,X,Y,X,Y");
  std::vector<cv::Point2d> corners(parts.size() / 2);
  for (std::size_t k = 0; k < parts.size(); ++k) {
    std::string part = CLI::detail::trim_copy(parts[k]);
    if (const std::string fault = between(-run::kFarthestCorner, run::kFarthestCorner)(part); !fault.empty())
      throw CLI::ValidationError("--polygon", fault);
    CLI::detail::lexical_cast(part, k % 2 == 0 ? corners[k / 2].x : corners[k / 2].y);
  }
  return corners;
}

template <class Items, class Text>
std::string toml_list(const Items& items, const Text& text) {
  std::vector<std::string> words(items.size());
  std::ranges::transform(items, words.begin(), text);
  return fmt::format("[{}]", fmt::join(words, ", "));
}

/// Paths are absolute, so that the settings work from anywhere.
void describe_inputs(run::Job& job, const run::Sequence& sequence) {
  const auto path = [](const std::string& name) {
    const io::Path whole = std::filesystem::absolute(name);
    return io::in_quotes((std::filesystem::weakly_canonical(whole.parent_path()) / whole.filename()).string());
  };
  const auto folder_or_file = [&](std::string name) {
    std::error_code ignored;
    if (std::filesystem::is_directory(name, ignored)) name = std::filesystem::canonical(name);
    return path(name);
  };
  const run::Selection& selection = job.selection;
  io::Provenance lines{{"frames", toml_list(job.inputs, folder_or_file)},
                       {"pairing", io::in_quotes(name_of(kPairings, sequence.pairing))}};
  if (selection.step > 1) lines.emplace_back("step", std::to_string(selection.step));
  if (std::ssize(sequence.pairs) < sequence.all_pairs) {
    lines.emplace_back("range",
                       fmt::format("\"{}:{}:{}\"", selection.first, sequence.pairs.back().number, selection.every));
  }
  if (job.ensemble) lines.emplace_back("ensemble", "true");
  for (int side = 0; side < 2; ++side) {
    const std::string& background = job.backgrounds[side];
    if (background.empty() || (side == 1 && background == job.backgrounds[0])) continue;
    lines.emplace_back(side == 0 ? "background" : "background-b",
                       run::is_estimated(background) ? io::in_quotes(background) : path(background));
  }
  if (!job.mask.empty())
    lines.emplace_back("mask", job.mask == run::kAutoMask ? io::in_quotes(job.mask) : folder_or_file(job.mask));
  const auto corners = [](const auto& polygon) {
    return toml_list(polygon, [](cv::Point2d corner) { return fmt::format("{}, {}", corner.x, corner.y); });
  };
  if (!job.polygons.empty()) lines.emplace_back("polygon", toml_list(job.polygons, corners));
  job.settings.insert(job.settings.begin(), lines.begin(), lines.end());
}

void describe_outputs(run::Job& job) {
  io::Provenance& lines = job.settings;
  describe_units(job.units, lines);
  if (!job.derived.empty())
    lines.emplace_back("derived", toml_list(job.derived, [](io::Derived quantity) {
                         return io::in_quotes(name_of(kDerived, quantity));
                       }));
  if (run::names_folder(job.output)) lines.emplace_back("field-format", io::in_quotes(name_of(kFormats, job.format)));
}

/// Returns whether the run is a campaign.
bool check_outputs(const run::Job& job, const run::Sequence& sequence) {
  const bool folder = run::names_folder(job.output);
  const bool many = sequence.pairs.size() > 1 && !job.ensemble;
  if (job.format != ".nc" && !io::is_field_format(job.format)) {
    throw InvalidArgument(job.output +
                          ": the output must end in .csv, .nc, .txt, .vec, .vti or .flo, or in / for a folder");
  }
  if (many && !folder && job.format != ".nc") {
    throw InvalidArgument(fmt::format("{}: it holds one field, but there are {} pairs; give a .nc file or a folder{}",
                                      job.output, sequence.pairs.size(), job.is_flow() ? "" : ", or --ensemble"));
  }
  if (many && job.flows_by(FlowMethod::kSource) &&
      (sequence.pairing != run::Pairing::kConsecutive || job.selection.step != job.selection.every)) {
    throw InvalidArgument("the method source needs each pair to start where the last one ended: --pairing consecutive");
  }
  if (folder && job.ensemble)
    throw InvalidArgument(job.output + ": an ensemble is one field, and goes into a file such as mean.csv");
  if (!job.derived.empty() && !io::takes_columns(job.format))
    throw InvalidArgument("--derived needs a format with room for it: .csv, .nc or .vti");
  if (!job.occlusions.empty() && (many || folder))
    throw InvalidArgument("--occlusions is for one pair; with --cross-check, each field's flag 1 marks them");
  if (job.resume && !many && !folder) throw InvalidArgument("--resume is for a run of several pairs");
  for (const std::string& image : {job.plot, job.occlusions}) {
    if (image.empty()) continue;
    check_picture_name(image);
    const auto is_it = [&](const io::Path& input) { return io::same_file(input, image); };
    if (std::ranges::any_of(sequence.list.files(), is_it) || std::ranges::any_of(job.backgrounds, is_it) ||
        is_it(job.mask)) {
      throw InvalidArgument(image + ": the picture would overwrite an input");
    }
  }
  return many || folder;
}

}  // namespace

void add_job_options(CLI::App& command, run::Job& job) {
  const auto path = [&](const char* flag, auto& value, const char* help) {
    return command.add_option(flag, value, help)->type_name(kPath);
  };
  std::string group = "Input";
  path("frames", job.inputs, "Two frames, or a sequence: files, a folder, a pattern, a stack or a video")->required();
  add_choice(command, "--pairing", job.selection.pairing, kPairings,
             "x_a with x_b; 1-2, 3-4; 1-2, 2-3; or each frame's two halves")
      ->group(group);
  command.add_option("--step", job.selection.step, "Pair consecutive frames this far apart: 2 gives 1-3, 2-4")
      ->check(between(1, 1e6))
      ->group(group);
  command
      .add_option_function<std::string>(
          "--range", [&job](const std::string& text) { set_range(job.selection, text); },
          "Only these pairs, counted from 1")
      ->type_name("FIRST:LAST[:EVERY]")
      ->group(group);
  path("--background", job.backgrounds[0], "Subtract this image, or the sequence's min or mean")->group(group);
  path("--background-b", job.backgrounds[1], "Another one for the second exposure")->group(group);
  path("--mask", job.mask, "Exclude its non-zero pixels: one image, one for each pair or frame, or auto")->group(group);
  const auto set_polygons = [&job](const std::vector<std::string>& texts) {
    std::ranges::transform(texts, std::back_inserter(job.polygons), polygon_of);
  };
  command
      .add_option_function<std::vector<std::string>>("--polygon", set_polygons,
                                                     "Exclude its inside, in px from the top left; may be repeated")
      ->allow_extra_args(false)
      ->type_name("X,Y,X,Y,...")
      ->group(group);

  group = "Output";
  path("-o,--output", job.output, "A .csv, .nc, .txt, .vec, .vti or .flo file; for many pairs, a .nc file or a folder")
      ->required()
      ->group(group);
  add_choice(command, "--field-format", job.format, kFormats, "Of the fields in a folder")->group(group);
  add_unit_options(command, job.units);
  const auto set_derived = [&job](const std::vector<std::string>& words) {
    for (const auto& [name, quantity] : kDerived) {
      if (std::ranges::count(words, name) + std::ranges::count(words, "all") > 0) job.derived.push_back(quantity);
    }
  };
  std::vector<std::string> quantities = options::words_of(kDerived);
  quantities.emplace_back("all");
  command
      .add_option_function<std::vector<std::string>>("--derived", set_derived, "Also write these, separated by commas")
      ->delimiter(',')
      ->allow_extra_args(false)
      ->check(CLI::IsMember(quantities))
      ->type_name("")
      ->group(group);
  path("--plot", job.plot, "Also draw the field, or a run's mean, into this image file")->group(group);
  add_choice(command, "--plot-background", job.plot_background,
             {{"speed", plot::Background::kSpeed},
              {"vorticity", plot::Background::kVorticity},
              {"image", plot::Background::kImage},
              {"wheel", plot::Background::kWheel}},
             "What the arrows lie on; the colour wheel has none")
      ->group(group);
  CLI::Option* overwrite = command.add_flag("--overwrite", job.overwrite, "Replace earlier results")->group(group);
  command.add_flag("--resume", job.resume, "Go on with an unfinished run")->excludes(overwrite)->group(group);
}

void run_job(const CLI::App& command, run::Job job) {
  if (job.output.empty()) throw InvalidArgument("--output is empty");
  if (!run::names_folder(job.output)) job.format = io::extension_of(job.output);
  if (command.count("--background-b") == 0) job.backgrounds[1] = job.backgrounds[0];
  const run::Sequence sequence =
      run::pair_frames(run::FrameList({job.inputs.begin(), job.inputs.end()},
                                      {job.mask, job.backgrounds[0], job.backgrounds[1], job.plot, job.occlusions}),
                       job.selection, job.is_flow() ? run::Pairing::kConsecutive : run::Pairing::kAuto);
  const bool campaign = check_outputs(job, sequence);
  describe_inputs(job, sequence);
  describe_outputs(job);

  // The ranks share a campaign's pairs, or the tiles of a single one.
  auto* flow = std::get_if<FlowSettings>(&job.method);
  const bool shares_tiles = !campaign && flow != nullptr && flow->tiling.tiles;
  const auto cluster = campaign || shares_tiles ? run::join_cluster() : std::make_unique<run::Cluster>();
  if (shares_tiles) flow->tiling.ranks = cluster.get();
  if (cluster->rank() == 0 && (sequence.list.files().size() != 2 || sequence.all_pairs > 1)) {
    fmt::print("pairing       {}: {} pairs, starting with {} and {}\n", name_of(kPairings, sequence.pairing),
               sequence.pairs.size(), io::one_line(sequence.name(0, 0)), io::one_line(sequence.name(0, 1)));
    static_cast<void>(std::fflush(stdout));
    for (const run::Frame& frame : sequence.unpaired)
      io::tell(sequence.list.name(frame) + ": it has no partner, and is skipped");
  }
  const int skipped = campaign ? run::run_campaign(job, sequence, *cluster) : run::run_single(job, sequence, *cluster);
  cluster->finish();
  if (skipped > 0) throw Error(fmt::format("{} of {} pairs were skipped", skipped, sequence.pairs.size()));
  if (cluster->rank() == 0 && !sequence.unpaired.empty())
    throw Error(fmt::format("{} of {} frames had no partner", sequence.unpaired.size(), sequence.list.frames().size()));
}

}  // namespace eddyline::cli
