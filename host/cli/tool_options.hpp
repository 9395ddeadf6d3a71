// What the commands of the tools share.
#pragma once

#include "cli/options.hpp"
#include "io/image_file.hpp"

namespace eddyline::cli {

class ToolOptions {
 public:
  /// `formats` are the extensions that the output may have.
  CLI::App& add_to(CLI::App& app, const std::string& name, const std::string& description,
                   std::vector<std::string> formats);
  /// Adds the options that come after the tool's own.
  template <class Settings>
  void add_last(CLI::App& command, Settings& settings) {
    add_settings(command, settings);
    add_compute_options(command, compute);
  }

  /// Fails before the work if its results could not be kept.
  void begin(const std::vector<std::string>& inputs);
  io::OutputFile& output() { return output_file_ ? *output_file_ : output_file_.emplace(output_); }
  /// Draws the picture if one is wanted, keeps the files, and reports on the solver.
  void finish(const Convergence& solver, const std::function<cv::Mat()>& picture);

  Compute compute;

 private:
  std::vector<std::string> formats_;
  std::string output_;
  std::string plot_;
  bool overwrite_ = false;
  std::optional<io::OutputFile> output_file_;
};

/// Runs `work`, and puts the file's name on what it says about an image.
template <class Work>
auto blaming(const std::string& path, const Work& work) {
  try {
    return work();
  } catch (const InvalidImage& error) {
    throw io::FileError(path, error.what());
  }
}

}  // namespace eddyline::cli
