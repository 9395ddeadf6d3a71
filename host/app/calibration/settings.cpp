// A calibration's settings under their names, for every front end.
#include "app/calibrate.hpp"
#include "app/job.hpp"

namespace eddyline::app {

std::string CalibrationJob::picture() const {
  return plot.empty() ? io::Path(output).replace_extension(".marks.png").string() : plot;
}

options::Table target_table(CalibrationJob& job) {
  using options::Choice;
  using options::path_into;
  const char* no_points = options::only(job.points.empty(), "a target, not --points");
  return {
      {"frames", options::paths_into(job.images, options::Count::kRepeated),
       "Images of the target: files, a folder, a pattern, a stack or a video; with --points, one frame of the camera"},
      {"target", Choice(&job.target, {"dots", "checkerboard", "charuco"}), "The kind of target", no_points},
      {"pitch", &job.pitch, "Metres from a dot to the next of its level, or the side of a square", no_points},
      {"z", &job.z, "The target's position in each image, in metres towards the camera; without it, the poses are free",
       no_points},
      {"level-step", &job.level_step, "Metres between the levels of a plate of two; by default it is measured",
       no_points},
      {"origin", &job.origin, "COLUMN,ROW: the mark nearest to this pixel is the origin", no_points},
      {"behind", &job.behind, "The camera looks from behind the target, so that x runs left and z away from it",
       no_points},
      {"in-sheet", path_into(job.in_sheet),
       "Of free poses, the image in which the target lies in the light sheet; by default the first", no_points},
      {"points", path_into(job.points), "Surveyed points instead of a target: a table with x, y, z, column and row"},
      {"channel", channel_into(job.channel, "{red,green,blue,N}"), "One colour, or one channel of a stack"},
      {"model", Choice(&job.model, {"auto", "pinhole", "polynomial", "plane", "fisheye"}),
       "auto takes the one that predicts held-out marks best"},
      {"lens", path_into(job.lens), "Take the lens from this camera file or OpenCV calibration, and fit only the pose"},
      {"sheet", &job.sheet, "The z of the plane that is to be measured, such as a water level; by default 0"}};
}

options::Table output_table(CalibrationJob& job) {
  return {{"output", options::path_into(job.output), "The camera file, which ends in .json"},
          {"plot", options::path_into(job.plot), "The picture of the marks; by default OUTPUT's name with .marks.png"},
          {"overwrite", &job.overwrite, "Replace earlier results"}};
}

}  // namespace eddyline::app
