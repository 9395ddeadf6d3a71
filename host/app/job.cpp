#include "app/job.hpp"

#include <fmt/format.h>

#include <future>

#include "app/provenance.hpp"
#include "app/run/optics.hpp"
#include "app/run/run.hpp"
#include "app/run/store.hpp"
#include "core/base/short_job.hpp"
#include "io/text.hpp"

namespace eddyline::app {
namespace {

const std::string& name_of(io::Pairing pairing) { return io::kPairingNames.at(static_cast<std::size_t>(pairing)); }

template <class Items, class Text>
std::string toml_list(const Items& items, const Text& text) {
  std::vector<std::string> words(items.size());
  std::ranges::transform(items, words.begin(), text);
  return fmt::format("[{}]", fmt::join(words, ", "));
}

/// Paths are absolute, so that the settings work from anywhere.
void describe_inputs(Job& job, const io::Sequence& sequence) {
  const auto path = [](const std::string& name) {
    const io::Path whole = std::filesystem::absolute(name);
    return io::in_quotes((std::filesystem::weakly_canonical(whole.parent_path()) / whole.filename()).string());
  };
  const auto folder_or_file = [&](std::string name) {
    std::error_code ignored;
    if (std::filesystem::is_directory(name, ignored)) name = std::filesystem::canonical(name);
    return path(name);
  };
  const io::Selection& selection = job.selection;
  io::Provenance lines{{"frames", toml_list(job.inputs, folder_or_file)},
                       {"pairing", io::in_quotes(name_of(sequence.pairing))}};
  if (!job.channel.empty()) lines.emplace_back("channel", io::in_quotes(job.channel));
  if (selection.step > 1) lines.emplace_back("step", std::to_string(selection.step));
  if (std::ssize(sequence.pairs) < sequence.all_pairs) {
    lines.emplace_back("range",
                       fmt::format("\"{}:{}:{}\"", selection.first, sequence.pairs.back().number, selection.every));
  }
  if (job.ensemble) lines.emplace_back("ensemble", "true");
  if (job.span.span != 2) lines.emplace_back("span", std::to_string(job.span.span));
  if (job.span.acceleration) lines.emplace_back("acceleration", "true");
  for (int side = 0; side < 2; ++side) {
    const std::string& background = job.backgrounds[side];
    if (background.empty() || (side == 1 && background == job.backgrounds[0])) continue;
    lines.emplace_back(side == 0 ? "background" : "background-b",
                       is_estimated(background) ? io::in_quotes(background) : path(background));
  }
  const auto add_masks = [&](const std::string& suffix, const std::string& mask, const std::vector<Polygon>& polygons) {
    const auto corners = [](const auto& polygon) {
      return toml_list(polygon, [](Corner corner) { return fmt::format("{}, {}", corner.x, corner.y); });
    };
    if (!mask.empty())
      lines.emplace_back("mask" + suffix, mask == kAutoMask ? io::in_quotes(mask) : folder_or_file(mask));
    if (job.invert_mask && suffix.empty()) lines.emplace_back("invert-mask", "true");
    if (!polygons.empty()) lines.emplace_back("polygon" + suffix, toml_list(polygons, corners));
  };
  add_masks("", job.mask, job.polygons);
  add_masks("-right", job.right_mask, job.right_polygons);
  if (const std::string& right = job.right_background; !right.empty())
    lines.emplace_back("background-right", is_estimated(right) ? io::in_quotes(right) : path(right));
  if (job.cameras.size() == 1) lines.emplace_back("camera", path(job.cameras[0]));
  if (job.is_stereo()) lines.emplace_back("cameras", toml_list(job.cameras, path));
  if (job.self_calibrate) lines.emplace_back("self-calibrate", "true");
  job.settings.insert(job.settings.begin(), lines.begin(), lines.end());
}

void describe_outputs(Job& job) {
  io::Provenance& lines = job.settings;
  describe_units(job.units, lines);
  if (!job.derived.empty())
    lines.emplace_back(
        "derived", toml_list(job.derived, [](Derived quantity) { return io::in_quotes(options::name_of(quantity)); }));
  if (job.bin) lines.emplace_back("bin", fmt::to_string(*job.bin));
  if (names_folder(job.output)) lines.emplace_back("field-format", io::in_quotes(job.format.substr(1)));
}

void check_pictures(const Job& job, const io::Sequence& sequence) {
  for (const std::string& image : {job.plot, job.occlusions}) {
    if (image.empty()) continue;
    io::check_picture_name(image);
    const auto is_it = [&](const io::Path& input) { return io::same_file(input, image); };
    if (std::ranges::any_of(sequence.list.files(), is_it) || std::ranges::any_of(job.backgrounds, is_it) ||
        is_it(job.mask)) {
      throw InvalidArgument(image + ": the picture would overwrite an input");
    }
  }
}

void check_spans(const Job& job, const io::Sequence& sequence) {
  if (!job.takes_spans()) return;
  if (job.ensemble) throw InvalidArgument("--span and --acceleration exclude --ensemble");
  if (sequence.pairing != io::Pairing::kConsecutive || job.selection.step != job.selection.every ||
      sequence.pairs.size() < 2) {
    throw InvalidArgument(
        "--span and --acceleration need two or more pairs, each starting where the last one ended: --pairing "
        "consecutive");
  }
  if (job.span.acceleration && !io::takes_columns(job.format))
    throw InvalidArgument("--acceleration needs a format with room for it: .csv, .nc or .vti");
}

/// Returns whether the run is a campaign.
bool check_outputs(const Job& job, const io::Sequence& sequence) {
  check_pictures(job, sequence);
  check_spans(job, sequence);
  if (job.command == Command::kTrack) {
    if (names_folder(job.output) || (job.format != ".csv" && job.format != ".nc"))
      throw InvalidArgument(job.output + ": the output must end in .csv or .nc");
    return false;
  }
  if (job.is_stereo()) io::require_room_for_w(job.output, job.format);
  const bool folder = names_folder(job.output);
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
      (sequence.pairing != io::Pairing::kConsecutive || job.selection.step != job.selection.every)) {
    throw InvalidArgument("the method source needs each pair to start where the last one ended: --pairing consecutive");
  }
  if (folder && job.ensemble)
    throw InvalidArgument(job.output + ": an ensemble is one field, and goes into a file such as mean.csv");
  if (!job.derived.empty() && !io::takes_columns(job.format))
    throw InvalidArgument("--derived needs a format with room for it: .csv, .nc or .vti");
  if (!job.occlusions.empty() && (many || folder))
    throw InvalidArgument("--occlusions is for one pair; with --cross-check, each field's flag 1 marks them");
  if (job.resume && !many && !folder) throw InvalidArgument("--resume is for a run of several pairs");
  return many || folder;
}

void tell_of_inputs(const Job& job, const io::Sequence& sequence, const io::Image& first, Observer& observer) {
  constexpr std::size_t kMostListed = 10;
  if (sequence.all_pairs == 1) {
    observer.fact("pair", fmt::format("from {} to {}", sequence.name(0, 0), sequence.name(0, 1)));
  } else {
    observer.fact("pairing", fmt::format("{}: {} pairs, starting with {} and {}", name_of(sequence.pairing),
                                         sequence.pairs.size(), sequence.name(0, 0), sequence.name(0, 1)));
  }
  if (!first.orientation.empty()) observer.fact("orientation", first.orientation + ", as the file asks");
  if (sequence.interval) {
    observer.fact("interval", fmt::format("{:.6g} s ({:.6g} a second) by the file{}", *sequence.interval,
                                          1 / *sequence.interval, job.units.dt ? "" : "; --dt auto takes it"));
  }
  if (job.dt_from_files && sequence.pairing == io::Pairing::kPairs)
    observer.warning(
        "--dt auto is the camera's interval; if a laser was pulsed twice, give the delay between its pulses instead");
  if (!sequence.list.caution().empty()) observer.warning(sequence.list.caution());
  for (const io::Frame& frame : sequence.unpaired)
    observer.skipped(sequence.list.name(frame) + ": it has no partner, and is skipped");

  std::vector<std::string> stretched;
  for (const io::Pair& pair : sequence.pairs) {
    if (pair.stretch != 1) stretched.push_back(fmt::format("pair {} ({:.3g} times)", pair.number, pair.stretch));
  }
  if (stretched.empty() || job.needs_even_intervals()) return;
  const std::size_t count = stretched.size();
  if (count > kMostListed) {
    stretched.resize(kMostListed);
    stretched.emplace_back("and more");
  }
  observer.warning(
      fmt::format("the time stamps show dropped frames or a variable rate in {} pairs, whose vectors are scaled from "
                  "their true interval to the usual one: {}",
                  count, fmt::join(stretched, ", ")));
}

}  // namespace

double interval_of(const io::Sequence& sequence) {
  if (!sequence.interval)
    throw InvalidArgument(sequence.name(0, 0) + ": its file gives no interval for these pairs; give --dt in seconds");
  return *sequence.interval;
}

void complete(Job& job) {
  if (job.inputs.empty()) throw InvalidArgument("there are no frames");
  if (job.invert_mask && job.mask.empty() && job.right_mask.empty())
    throw InvalidArgument("--invert-mask needs --mask");
  if (!job.has_second_background) job.backgrounds[1] = job.backgrounds[0];
  job.units.y_up = job.units.y_up || !job.cameras.empty();
}

Outcome run(Job job, Observer& observer) {
  complete(job);
  if (job.output.empty()) throw InvalidArgument("--output is empty");
  if (job.resume && job.overwrite) throw InvalidArgument("--resume excludes --overwrite");
  if (!names_folder(job.output)) job.format = io::extension_of(job.output);
  auto* flow = std::get_if<FlowSettings>(&job.method);
  if (flow != nullptr) flow->cross_check = flow->cross_check || !job.occlusions.empty();
  job.settings = describe(method_table(job));

  if (job.is_stereo()) check_stereo(job);

  const io::Sequence sequence = sequence_of(job);
  const bool campaign = check_outputs(job, sequence);
  if (job.dt_from_files) job.units.dt = interval_of(sequence);
  describe_inputs(job, sequence);
  describe_outputs(job);

  // The ranks share a campaign's pairs, or the tiles of a single one.
  const bool shares_tiles = !campaign && flow != nullptr && flow->tiling.tiles;
  const auto cluster = (campaign || shares_tiles) && !job.no_mpi ? join_cluster() : std::make_unique<Cluster>();
  if (shares_tiles) flow->tiling.ranks = cluster.get();
  require_agreement(*cluster, fmt::format("{}{} {} {}", settings_of(job, sequence),
                                          std::filesystem::absolute(job.output).string(), job.overwrite, job.resume));
  const bool leads = cluster->rank() == 0;
  // The library checks the CPU's kernels at their first use, which can be while the first frames are decoded.
  const auto checked = std::async([] { return find_backend({.backend = Backend::kCpu, .threads = 1}); });
  PairReader reader(job, sequence, observer);
  if (!reader.first().orientation.empty())
    job.settings.emplace_back(io::kOrientationKey, io::in_quotes(reader.first().orientation));
  if (leads) tell_of_inputs(job, sequence, reader.first(), observer);
  const auto is_short = [&](const auto& method) {
    return is_short_job(reader.first().size(), reader.pairs(), method, job.compute);
  };
  if (job.command != Command::kTrack && std::visit(is_short, job.method)) job.compute.backend = Backend::kCpu;
  const bool has_scale = job.units.scale.has_value();
  const std::unique_ptr<RightCamera> right = set_up_optics(job, sequence, reader, *cluster, observer);
  if (!has_scale && job.units.scale) job.settings.emplace_back("scale", fmt::to_string(*job.units.scale));
  const auto measure = job.command == Command::kTrack ? run_tracks : campaign ? run_campaign : run_single;
  const int skipped = measure(job, sequence, reader, *cluster, observer);
  cluster->finish();
  return {static_cast<int>(sequence.pairs.size()), skipped, static_cast<int>(sequence.list.frames().size()),
          leads ? static_cast<int>(sequence.unpaired.size() + (right ? right->sequence.unpaired.size() : 0)) : 0};
}

}  // namespace eddyline::app
