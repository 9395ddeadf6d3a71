#include "io/frames/live/source.hpp"

#include "io/frames/frame_file.hpp"
#include "io/module.hpp"

namespace eddyline::live {

std::unique_ptr<Source> open_source(const std::string& name, const RawFormat& raw) {
  const std::string kind = name.substr(0, name.find(':'));
  const auto from_module = [&](const char* module, const char* symbol) {
    return std::unique_ptr<Source>(io::load_function<OpenSource>(module, symbol, name + ": this source")(name));
  };
  if (name == "-") return open_standard_input(raw);
  if (raw.size != Size{}) throw InvalidArgument("--width and --height are for raw frames on standard input");
  if (name == "demo") return open_demo();
  if (kind == "genicam") return from_module("libeddyline_genicam.so", "eddyline_open_genicam");
  std::error_code ignored;
  if (kind != "webcam" && std::filesystem::is_directory(name, ignored)) return open_folder(name);
  if (kind != "webcam" && !camera::is_video(name))
    throw InvalidArgument(name + ": a source is demo, genicam[:ID], webcam[:N], -, a folder or a video");
  if (kind != "webcam") static_cast<void>(io::InputFile(name));
  return from_module("libeddyline_video.so", "eddyline_open_capture");
}

}  // namespace eddyline::live
