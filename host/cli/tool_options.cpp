#include "cli/tool_options.hpp"

#include <fmt/format.h>

#include "io/console.hpp"
#include "run/meter.hpp"

namespace eddyline::cli {

CLI::App& ToolOptions::add_to(CLI::App& app, const std::string& name, const std::string& description,
                              std::vector<std::string> formats) {
  formats_ = std::move(formats);
  CLI::App& command = add_command(app, name, description);
  command.add_option("-o,--output", output_, fmt::format("A {} file", fmt::join(formats_, " or ")))
      ->required()
      ->type_name(kPath)
      ->group("Output");
  command.add_option("--plot", plot_, "Also draw the result into this image file")->type_name(kPath)->group("Output");
  command.add_flag("--overwrite", overwrite_, "Replace earlier results")->group("Output");
  return command;
}

void ToolOptions::begin(const std::vector<std::string>& inputs) {
  if (std::ranges::count(formats_, io::extension_of(output_)) == 0)
    throw InvalidArgument(fmt::format("{}: the output must end in {}", output_, fmt::join(formats_, " or ")));
  if (!plot_.empty()) check_picture_name(plot_);
  if (plot_ == output_) throw InvalidArgument(plot_ + ": the picture needs another name than the output");
  for (const std::string& path : {output_, plot_}) {
    if (std::ranges::any_of(inputs, [&](const std::string& input) { return io::same_file(input, path); }))
      throw InvalidArgument(path + ": it would overwrite an input");
    if (!overwrite_ && io::exists(path)) throw run::already_there(path, "--overwrite to replace them");
    if (!path.empty()) static_cast<void>(io::OutputFile(path));
  }
  print_warning(find_backend(compute));
}

void ToolOptions::finish(const Convergence& solver, const std::function<cv::Mat()>& picture) {
  output().finish();
  if (!plot_.empty()) {
    io::OutputFile file(plot_);
    io::write_image(file, picture());
    file.commit();
  }
  output().commit();
  run::print_convergence(solver);
  if (!solver.converged) io::tell("warning: " + run::convergence_warning(solver));
}

}  // namespace eddyline::cli
