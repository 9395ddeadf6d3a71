#include "app/tool_output.hpp"

#include <fmt/format.h>

namespace eddyline::app {

ToolOutput::ToolOutput(const ToolJob& job, const std::vector<std::string>& formats,
                       const std::vector<std::string>& inputs, Observer& observer)
    : job_(job), observer_(observer) {
  if (std::ranges::count(formats, io::extension_of(job_.output)) == 0)
    throw InvalidArgument(fmt::format("{}: the output must end in {}", job_.output, fmt::join(formats, " or ")));
  if (!job_.plot.empty()) io::check_picture_name(job_.plot);
  for (const std::string& path : {job_.output, job_.plot}) outputs_.claim(path, {inputs.begin(), inputs.end()});
  outputs_.refuse_to_replace(job_.overwrite);
  if (const BackendInfo backend = find_backend(job.compute); !backend.warning.empty())
    observer.warning(backend.warning);
}

void ToolOutput::finish(const Convergence& solver, const std::function<cv::Mat()>& picture) {
  if (!job_.plot.empty()) io::write_image(outputs_.file(job_.plot), picture());
  outputs_.commit();
  report_convergence(observer_, solver);
}

}  // namespace eddyline::app
