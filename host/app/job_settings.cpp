// A job's settings under their names, for every front end.
#include <charconv>

#include "app/job.hpp"

namespace eddyline::app {
namespace {

using options::Choice;
using options::path_into;
using options::Words;

std::vector<std::string> split(const std::string& text, char separator) {
  std::vector<std::string> parts(1);
  for (const char c : text) {
    if (c == separator) {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  return parts;
}

void set_range(io::Selection& selection, const std::string& text) {
  const std::vector<std::string> parts = split(text, ':');
  std::array<std::optional<int>, 3> numbers;
  bool good = parts.size() <= numbers.size();
  for (std::size_t k = 0; good && k < parts.size(); ++k) {
    if (parts[k].empty()) continue;
    const char* end = parts[k].data() + parts[k].size();
    good = std::from_chars(parts[k].data(), end, numbers[k].emplace()).ptr == end && *numbers[k] >= 1;
  }
  selection.first = numbers[0].value_or(1);
  selection.last = parts.size() == 1 ? numbers[0] : numbers[1];
  selection.every = numbers[2].value_or(1);
  if (!good || selection.last.value_or(selection.first) < selection.first)
    throw InvalidArgument(text + " is not FIRST:LAST or FIRST:LAST:EVERY, with pairs counted from 1");
}

/// A job's interval may also come from its files.
options::Table units_table(Job& job) {
  options::Table table = options::table_of(job.units);
  options::Setting& dt = *std::ranges::find(table, std::string_view("dt"), &options::Setting::key);
  const auto take = [&job, take_number = std::get<Words>(dt.value).take](const std::string& word) {
    job.dt_from_files = word == "auto";
    if (!job.dt_from_files) take_number(word);
  };
  dt = {"dt", Words{take, "FLOAT|auto"},
        "Seconds between a pair's frames; auto takes them from the file's frame rate or time stamps"};
  return table;
}

Words polygons_into(std::vector<Polygon>& polygons) {
  return {[&polygons](const std::string& word) { polygons.push_back(polygon_of(word)); }, "X,Y,X,Y,...",
          Words::kRepeated};
}

Words paths_into(std::vector<std::string>& paths) {
  return {[&paths](const std::string& word) { paths.push_back(word); }, options::kPath, Words::kList};
}

options::Table stereo_input_table(Job& job) {
  return {
      {"cameras", paths_into(job.cameras), "LEFT,RIGHT: the two camera files"},
      {"self-calibrate", &job.self_calibrate, "Find the true light sheet from the particles"},
      {"background-right", path_into(job.right_background), "The right camera's background; min and mean serve both"},
      {"mask-right", path_into(job.right_mask), "The right camera's mask; auto serves both"},
      {"polygon-right", polygons_into(job.right_polygons), "A polygon in the right camera's frame"}};
}

options::Table track_output_table(Job& job) {
  const auto set_bin = [&job](const std::string& word) {
    job.bin = options::number_between(word, 0.25, kMaxFrameSide);
  };
  return options::Table{{"output", path_into(job.output), "A .csv or .nc file, with a row for each particle and frame"},
                        {"bin", Words{set_bin, "FLOAT"},
                         "Write instead the mean velocity and the stresses in squares of this side, in px"}} +
         units_table(job) +
         options::Table{{"plot", path_into(job.plot), "Also draw the tracks, or the bins, into this image file"},
                        {"overwrite", &job.overwrite, "Replace earlier results"}};
}

}  // namespace

Polygon polygon_of(const std::string& text) {
  const std::vector<std::string> parts = split(text, ',');
  if (parts.size() < 6 || parts.size() % 2 != 0)
    throw InvalidArgument(text + " is not three or more corners, as X,Y,X,Y,X,Y");
  const auto number = [&](std::size_t k) {
    return options::number_between(parts[k], -kFarthestCorner, kFarthestCorner);
  };
  Polygon corners;
  for (std::size_t k = 0; k < parts.size(); k += 2) corners.push_back({number(k), number(k + 1)});
  return corners;
}

options::Table input_table(Job& job) {
  const auto set_step = [&job](const std::string& word) {
    const double step = options::number_between(word, 1, 1e6);
    if (step != std::floor(step)) throw InvalidArgument(word + " is not a whole number");
    job.selection.step = static_cast<int>(step);
  };
  const auto set_second = [&job](const std::string& word) {
    job.backgrounds[1] = word;
    job.has_second_background = true;
  };
  const auto set_channel = [&job](const std::string& word) {
    io::Channel::named(word);
    job.channel = word;
  };
  options::Table table{
      {"frames",
       Words{[&job](const std::string& word) { job.inputs.push_back(word); }, options::kPath, Words::kRepeated},
       job.is_stereo()
           ? "LEFT RIGHT: each a folder, a quoted pattern, a stack or a video; or the four frames of one pair"
           : "Two frames, or a sequence: files, a folder, a pattern, a stack or a video"},
      {"pairing", Choice(&job.selection.pairing, io::kPairingNames),
       "names pairs x_a with x_b; pairs takes 1-2, 3-4; consecutive 1-2, 2-3; stacked each frame's two halves; "
       "reference 1-2, 1-3"},
      {"channel", Words{set_channel, "{red,green,blue,all,N}"},
       "One colour, or one channel of a stack, counted from 1; all takes every plane of a stack as a frame"},
      {"step", Words{set_step, "INT"}, "Pair consecutive frames this far apart: 2 gives 1-3, 2-4"},
      {"range", Words{[&job](const std::string& word) { set_range(job.selection, word); }, "FIRST:LAST[:EVERY]"},
       "Only these pairs, counted from 1"},
      {"background", path_into(job.backgrounds[0]), "Subtract this image, or the sequence's min or mean"},
      {"background-b", Words{set_second, options::kPath}, "Subtract this one from the second exposure instead"},
      {"mask", path_into(job.mask), "Exclude its non-zero pixels: one image, one for each pair or frame, or auto"},
      {"invert-mask", &job.invert_mask, "Exclude the mask's zero pixels instead"},
      {"polygon", polygons_into(job.polygons), "Exclude its inside, in px from the top left; may be repeated"}};
  if (job.is_stereo()) {
    table = table + stereo_input_table(job);
  } else {
    table.push_back({"camera", Words{[&job](const std::string& word) { job.cameras = {word}; }, options::kPath},
                     options::kCameraHelp});
  }
  if (job.command == Command::kTrack) return table;
  table.push_back({"no-mpi", &job.no_mpi, options::kNoMpiHelp});
  if (job.is_flow()) return table;
  table.push_back({"ensemble", &job.ensemble, "One field from the summed evidence of many pairs"});
  return job.is_stereo() ? table : table + options::table_of(job.span);
}

options::Table method_table(Job& job) {
  if (job.command == Command::kTrack) return options::guide_table(std::get<PivSettings>(job.method));
  if (job.is_stereo()) return options::stereo_table(std::get<PivSettings>(job.method));
  return std::visit([](auto& settings) { return options::table_of(settings); }, job.method);
}

options::Table output_table(Job& job) {
  if (job.command == Command::kTrack) return track_output_table(job);
  const auto set_format = [&job](const std::string& word) {
    if (!io::is_field_format('.' + word)) throw InvalidArgument(word + " is not one of csv, txt, vec, vti and flo");
    job.format = '.' + word;
  };
  std::vector<std::string> backgrounds{"speed", "vorticity", "image", "wheel"};
  if (job.is_stereo()) backgrounds.emplace_back("w");
  options::Table table =
      options::Table{
          {"output", path_into(job.output),
           "A .csv, .nc, .txt, .vec, .vti or .flo file; for many pairs, a .nc file or a folder"},
          {"field-format", Words{set_format, "{csv,txt,vec,vti,flo}"}, "The format of the fields in a folder"}} +
      units_table(job) +
      options::Table{{"derived",
                      Words{[&job](const std::string& word) { options::add_derived(job.derived, word); },
                            "{vorticity,divergence,shear,q,swirl,all}", Words::kList},
                      "Also write these, separated by commas"},
                     {"plot", path_into(job.plot), "Also draw the field, or a run's mean, into this image file"},
                     {"plot-background", Choice(&job.plot_background, backgrounds),
                      "What the arrows lie on; the colour wheel has none"},
                     {"overwrite", &job.overwrite, "Replace earlier results"},
                     {"resume", &job.resume, "Go on with an unfinished run"}};
  if (job.is_stereo())
    table.push_back({"save-cameras", paths_into(job.corrected_cameras),
                     "LEFT,RIGHT: write the self-calibrated cameras to these files"});
  if (job.is_flow())
    table.push_back(
        {"occlusions", path_into(job.occlusions), "Cross-check, and draw the occluded pixels white into this image"});
  return table;
}

}  // namespace eddyline::app
