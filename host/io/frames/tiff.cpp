// TIFF files of one page or many, through libtiff.
#include "io/frames/frame_file.hpp"
#include "io/frames/stack_description.hpp"
#include "io/frames/tiff_page.hpp"

namespace eddyline::camera {
namespace {

int stay_silent(TIFF* /*file*/, void* /*data*/, const char* /*module*/, const char* /*format*/, va_list /*arguments*/) {
  return 1;
}

class TiffFile final : public FrameFile {
 public:
  TiffFile(io::Path path, io::Channel channel) : path_(std::move(path)) {
    const std::unique_ptr<TIFFOpenOptions, decltype(&TIFFOpenOptionsFree)> options(TIFFOpenOptionsAlloc(),
                                                                                   TIFFOpenOptionsFree);
    TIFFOpenOptionsSetErrorHandlerExtR(options.get(), stay_silent, nullptr);
    TIFFOpenOptionsSetWarningHandlerExtR(options.get(), stay_silent, nullptr);
    tiff_.reset(TIFFOpenExt(path_.c_str(), "rm", options.get()));  // mapped, a long stack would fill the memory
    if (!tiff_) throw damaged_tiff(path_);
    if (const char* text = tag_of<char*>(tiff_.get(), TIFFTAG_IMAGEDESCRIPTION)) stack_ = describe_stack(text);
    find_pages();
    planes_ = FramePlanes(path_, axes(), channel);
  }

  int count() override { return planes_.count(); }

  Picture read(int index) override {
    const std::int64_t plane = planes_.plane(index);
    const std::size_t page = one_page_for_all_ ? 0 : plane;
    if (page >= pages_.size() || pages_[page] == 0 || TIFFSetSubDirectory(tiff_.get(), pages_[page]) == 0)
      throw damaged_tiff(path_);
    Picture picture = read_page(tiff_.get(), path_, one_page_for_all_ ? plane : 0);
    if (stack_.by_imagej) picture.palette.clear();  // its look-up table only colours the grey levels for display
    return picture;
  }

  std::vector<double> times() override {
    if (!planes_.follow_time()) return {};
    return std::ssize(stack_.times) == count() ? stack_.times : steady_times(count(), 1 / stack_.interval);
  }

  std::string caution() override {
    return planes_.are_channels()
               ? "it calls its planes channels, and they are taken for times; --channel all says that this is meant"
               : "";
  }

 private:
  void find_pages() {
    for (bool more = true; more;) {
      if ((tag_of<std::uint32_t>(tiff_.get(), TIFFTAG_SUBFILETYPE) & FILETYPE_REDUCEDIMAGE) == 0)
        pages_.push_back(TIFFCurrentDirOffset(tiff_.get()));
      const bool last = TIFFLastDirectory(tiff_.get()) != 0;
      more = TIFFReadDirectory(tiff_.get()) != 0;
      if (!more && !last) pages_.push_back(0);
    }
    if (pages_.empty()) pages_.push_back(TIFFCurrentDirOffset(tiff_.get()));
  }

  /// The description may be that of a whole recording, of which this file holds only some times.
  std::vector<Axis> axes() {
    const auto pages = std::ssize(pages_);
    if (stack_.planes() == pages && !stack_.axes.empty()) return stack_.axes;
    if (stack_.by_imagej && stack_.planes() > 1 && (pages == 1 || pages_[1] == 0) &&
        TIFFSetSubDirectory(tiff_.get(), pages_[0]) != 0) {
      const std::uint64_t plane_bytes =
          TIFFScanlineSize64(tiff_.get()) * tag_of<std::uint32_t>(tiff_.get(), TIFFTAG_IMAGELENGTH);
      // A frame that was saved out of a stack may keep its description, but then the file is too short for two.
      one_page_for_all_ = io::InputFile(path_).size() >= TIFFGetStrileOffset(tiff_.get(), 0) + 2 * plane_bytes;
      if (one_page_for_all_) return stack_.axes;
    }
    std::vector<Axis> inner = stack_.axes;
    std::erase_if(inner, [](const Axis& axis) { return axis.length == 1; });
    if (inner.size() > 1 && inner[0].name == 'T') {
      inner[0].length = 1;
      const std::int64_t each = std::max<std::int64_t>(StackDescription{inner, 0, {}}.planes(), 1);
      inner[0].length = (pages + each - 1) / each;
      if (pages >= each) return inner;
    }
    return {{'T', pages}};
  }

  io::Path path_;
  std::unique_ptr<TIFF, decltype(&TIFFClose)> tiff_{nullptr, TIFFClose};
  std::vector<std::uint64_t> pages_;  // their offsets, without thumbnails; 0 for one that cannot be read
  StackDescription stack_;
  bool one_page_for_all_ = false;
  FramePlanes planes_;
};

}  // namespace

std::unique_ptr<FrameFile> open_tiff(const io::Path& path, io::Channel channel) {
  return std::make_unique<TiffFile>(path, channel);
}

}  // namespace eddyline::camera
