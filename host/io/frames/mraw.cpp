// Photron's .mraw: bare frames, described by XML in a .cihx file or by lines of text in a .cih file.
#include <charconv>
#include <pugixml.hpp>

#include "io/frames/frame_file.hpp"
#include "io/frames/pixels.hpp"

namespace eddyline::camera {
namespace {

/// The file beside `path` that has its stem and one of these extensions, in either case.
io::Path companion(const io::Path& path, std::initializer_list<const char*> extensions, const char* missing) {
  for (const char* extension : extensions) {
    std::error_code ignored;
    if (io::Path other = io::Path(path).replace_extension(extension); std::filesystem::exists(other, ignored))
      return other;
  }
  throw io::FileError(path, missing);
}

class PhotronHeader {
 public:
  explicit PhotronHeader(const io::Path& path) : path_(path), text_(io::read_file(path)) {
    if (io::extension_of(path) != ".cihx") return;
    const std::size_t start = text_.find("<cih>");
    const std::size_t end = text_.find("</cih>", start);
    if (end == std::string::npos || !xml_.load_buffer(&text_[start], end + std::string_view("</cih>").size() - start)) {
      throw io::FileError(path, "not a whole Photron .cihx header");
    }
  }

  int number(const char* xml_path, const std::string& label) const {
    const int value = stated(xml_path, label);
    if (value < 1) throw io::FileError(path_, "the header gives no " + label);
    return value;
  }

  /// Zero if it is not there.
  int stated(const char* xml_path, const std::string& label) const {
    std::string_view digits = xml_.first_child().first_element_by_path(xml_path).child_value();
    if (const std::size_t line = text_.find('\n' + label + " :"); !xml_.first_child() && line != std::string::npos) {
      digits = std::string_view(text_).substr(line + label.size() + 3);
    }
    digits.remove_prefix(std::min(digits.find_first_not_of(" \t"), digits.size()));
    int value = 0;
    std::from_chars(digits.data(), digits.data() + digits.size(), value);
    return value;
  }

 private:
  io::Path path_;
  std::string text_;
  pugi::xml_document xml_;
};

class MrawFile final : public FrameFile {
 public:
  MrawFile(const io::Path& data, const io::Path& header_path) : file_(data) {
    const PhotronHeader header(header_path);
    size_ = checked_size(header_path, header.number("imageDataInfo/resolution/width", "Image Width"),
                         header.number("imageDataInfo/resolution/height", "Image Height"));
    bits_ = header.number("imageDataInfo/colorInfo/bit", "Color Bit");
    if (bits_ != 8 && bits_ != 12 && bits_ != 16) {
      throw io::FileError(header_path,
                          "frames of " + std::to_string(bits_) + " bits are not supported: export them as grey");
    }
    rate_ = header.stated("recordInfo/recordRate", "Record Rate(fps)");
    // Two frames past a truncated file's end are enough to report it, and keep pairs whole.
    const auto stated = static_cast<std::uint64_t>(header.number("frameInfo/totalFrame", "Total Frame"));
    count_ = static_cast<int>(std::min(stated, (file_.size() / packed_bytes(size_, bits_) + 2) / 2 * 2));
  }

  int count() override { return count_; }

  std::vector<double> times() override { return steady_times(count_, rate_); }

  Picture read(int index) override {
    const std::uint64_t start = index * packed_bytes(size_, bits_);
    return {bits_ == 12 ? read_packed(file_, start, size_, bits_)
                        : read_plain(file_, start, size_, bits_ == 8 ? CV_8U : CV_16U)};
  }

 private:
  io::InputFile file_;
  cv::Size size_;
  int bits_ = 0;
  int count_ = 0;
  int rate_ = 0;
};

}  // namespace

std::unique_ptr<FrameFile> open_mraw(const io::Path& path, io::Channel /*channel*/) {
  if (io::extension_of(path) != ".mraw") {
    return std::make_unique<MrawFile>(companion(path, {".mraw", ".MRAW"}, "there is no .mraw file beside it"), path);
  }
  return std::make_unique<MrawFile>(
      path, companion(path, {".cihx", ".CIHX", ".cih", ".CIH"}, "there is no .cihx or .cih header beside it"));
}

}  // namespace eddyline::camera
