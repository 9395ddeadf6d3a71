#include "io/frames/frame_file.hpp"

#include <map>

#include "io/frames/image_file.hpp"
#include "io/module.hpp"

namespace eddyline::camera {
namespace {

class SingleImage final : public FrameFile {
 public:
  explicit SingleImage(io::Path path) : path_(std::move(path)) {}
  int count() override { return 1; }
  cv::Mat read(int /*index*/) override { return io::read_image(path_).pixels; }

 private:
  io::Path path_;
};

std::unique_ptr<FrameFile> open_video(const io::Path& path) {
  static_cast<void>(io::InputFile(path));
  auto* open =
      io::load_function<OpenVideo>("libeddyline_video.so", "eddyline_open_video", path.string() + ": reading video");
  return std::unique_ptr<FrameFile>(open(path));
}

using Opener = std::unique_ptr<FrameFile> (*)(const io::Path&);

Opener opener_of(const io::Path& path) {
  static const std::map<std::string, Opener> kOpeners{
      {".b16", open_b16},    {".cine", open_cine}, {".im7", open_im7},   {".mraw", open_mraw}, {".cih", open_mraw},
      {".cihx", open_mraw},  {".tif", open_tiff},  {".tiff", open_tiff}, {".mp4", open_video}, {".m4v", open_video},
      {".avi", open_video},  {".mov", open_video}, {".mkv", open_video}, {".wmv", open_video}, {".mpg", open_video},
      {".mpeg", open_video}, {".webm", open_video}};
  const auto found = kOpeners.find(io::extension_of(path));
  return found != kOpeners.end() ? found->second : nullptr;
}

}  // namespace

std::unique_ptr<FrameFile> open_frames(const io::Path& path) {
  const Opener open = opener_of(path);
  return open != nullptr ? open(path) : std::make_unique<SingleImage>(path);
}

bool holds_frames(const io::Path& path) { return io::has_image_extension(path) || opener_of(path) != nullptr; }
bool is_video(const io::Path& path) { return opener_of(path) == open_video; }

}  // namespace eddyline::camera
