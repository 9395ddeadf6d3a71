// NumPy's .npy: a Python dictionary that describes one array, and then its numbers.
#include <charconv>
#include <cstring>

#include "io/frames/axes.hpp"
#include "io/frames/frame_file.hpp"
#include "io/frames/samples.hpp"

namespace eddyline::camera {
namespace {

constexpr std::uint64_t kLongestHeader = 1 << 16;
constexpr std::uint64_t kLargestTransposed = 1 << 30;  // bytes: each of its frames is spread over the whole file

class NpyHeader {
 public:
  explicit NpyHeader(const io::InputFile& file) : path_(file.path()) {
    if (!file.starts_with("\x93NUMPY")) throw io::FileError(path_, "not a NumPy .npy file");
    const bool first_version = file.number<std::uint8_t>(6) == 1;
    const std::uint64_t length = first_version ? file.number<std::uint16_t>(8) : file.number<std::uint32_t>(8);
    if (length > kLongestHeader) throw damaged();
    text_ = file.bytes(first_version ? 10 : 12, length);
    end_ = (first_version ? 10 : 12) + length;
  }

  std::uint64_t end() const { return end_; }
  bool is_transposed() const { return value("fortran_order").starts_with("True"); }

  /// From a text such as '<u2'.
  SampleType type() const {
    const std::string_view text = value("descr");
    const std::size_t kind =
        text.size() > 4 && text[0] != '[' ? std::string_view("uifb").find(text[2]) : std::string_view::npos;
    std::uint8_t bytes = 0;
    if (kind != std::string_view::npos) std::from_chars(text.data() + 3, text.data() + text.size(), bytes);
    const SampleType type{static_cast<SampleType::Kind>(kind % 3), 8 * bytes, bytes > 1 && text[1] == '>'};
    if (!type.is_known()) throw io::FileError(path_, "the array does not hold real numbers of up to 64 bits");
    return type;
  }

  std::vector<std::int64_t> shape() const {
    std::string_view text = value("shape");
    text = text.substr(0, text.find(')'));
    std::vector<std::int64_t> lengths;
    for (std::size_t at = 0; (at = text.find_first_of("0123456789", at)) != std::string_view::npos;) {
      const auto [next, error] = std::from_chars(text.data() + at, text.data() + text.size(), lengths.emplace_back());
      if (error != std::errc()) throw damaged();
      at = next - text.data();
    }
    return lengths;
  }

 private:
  io::FileError damaged() const { return {path_, "the header of the .npy file is damaged"}; }

  /// The text from a key's value to the end.
  std::string_view value(const char* key) const {
    const std::size_t colon = text_.find(':', text_.find(key));
    const std::size_t start = colon == std::string::npos ? colon : text_.find_first_not_of(' ', colon + 1);
    if (start == std::string::npos) throw damaged();
    return std::string_view(text_).substr(start);
  }

  io::Path path_;
  std::string text_;
  std::uint64_t end_ = 0;
};

class NpyFile final : public FrameFile {
 public:
  NpyFile(const io::Path& path, io::Channel channel)
      : file_(path), header_(file_), type_(header_.type()), layout_(path, header_.shape(), channel) {
    file_.require(header_.end(), type_.bytes_for(plane_samples()));
  }

  int count() override { return layout_.planes.count(); }

  Picture read(int index) override {
    const std::int64_t plane = layout_.planes.plane(index);
    const std::size_t bytes = type_.bytes_for(plane_samples());
    const std::string stored =
        header_.is_transposed() ? gather(plane) : file_.bytes(header_.end() + plane * bytes, bytes);
    cv::Mat pixels(layout_.height, layout_.width, CV_MAKETYPE(type_.depth(), layout_.colours));
    unpack(stored.data(), type_, plane_samples(), pixels.data);
    return picture_of(pixels);
  }

 private:
  std::size_t plane_samples() const { return std::size_t{1} * layout_.width * layout_.height * layout_.colours; }

  /// In Fortran's order, the first axis varies fastest.
  std::string gather(std::int64_t plane) {
    const std::size_t times = layout_.outer.empty() ? 1 : layout_.outer[0];
    const std::size_t channels = layout_.outer.size() < 2 ? 1 : layout_.outer[1];
    const std::size_t size = type_.bytes_for(1);
    const std::size_t bytes = times * channels * plane_samples() * size;
    if (bytes > kLargestTransposed)
      throw io::FileError(file_.path(),
                          "an array of over 1 GiB must be in C's order: save numpy.ascontiguousarray of it");
    if (whole_.empty()) whole_ = file_.bytes(header_.end(), bytes);
    const std::size_t first = plane / channels + plane % channels * times;
    std::string stored(plane_samples() * size, '\0');
    for (std::size_t k = 0; k < plane_samples(); ++k) {
      const std::size_t pixel = k / layout_.colours;
      const std::size_t place =
          (k % layout_.colours * layout_.width + pixel % layout_.width) * layout_.height + pixel / layout_.width;
      std::memcpy(&stored[k * size], &whole_[(first + place * times * channels) * size], size);
    }
    return stored;
  }

  io::InputFile file_;
  NpyHeader header_;
  SampleType type_;
  ArrayLayout layout_;
  std::string whole_;
};

}  // namespace

std::unique_ptr<FrameFile> open_npy(const io::Path& path, io::Channel channel) {
  return std::make_unique<NpyFile>(path, channel);
}

}  // namespace eddyline::camera
