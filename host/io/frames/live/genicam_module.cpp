// GigE Vision and USB3 Vision cameras, through Aravis. It is a module, so that nobody else needs that library.
#include <arv.h>

#include <atomic>

#include "io/frames/live/source.hpp"

namespace eddyline::live {
namespace {

struct Unref {
  void operator()(void* object) const { g_object_unref(object); }
};

/// The camera keeps its own exposure, region and trigger.
class GenicamSource final : public Source {
 public:
  explicit GenicamSource(const std::string& name) : name_(name) {
    constexpr int kBuffers = 32;
    std::string id = name == "genicam" ? "" : name.substr(name.find(':') + 1);
    if (id == "fake") {  // Aravis's own test camera, with no search of the network or the bus
      arv_disable_interface("GigEVision");
      arv_disable_interface("USB3Vision");
      arv_enable_interface("Fake");
      id = "Fake_1";
    }
    camera_.reset(call(arv_camera_new, id.empty() ? nullptr : id.c_str()));
    if (!camera_) throw io::FileError(name_, "there is no such camera");
    type_ = grey_type(call(arv_camera_get_pixel_format, camera_.get()));
    stream_.reset(call(arv_camera_create_stream, camera_.get(), nullptr, nullptr));
    const std::size_t payload = call(arv_camera_get_payload, camera_.get());
    for (int k = 0; k < kBuffers; ++k) arv_stream_push_buffer(stream_.get(), arv_buffer_new(payload, nullptr));
    const auto on_loss = +[](ArvDevice* /*device*/, std::atomic<bool>* lost) { *lost = true; };
    g_signal_connect(arv_camera_get_device(camera_.get()), "control-lost", G_CALLBACK(on_loss), &lost_);
    call(arv_camera_set_acquisition_mode, camera_.get(), ARV_ACQUISITION_MODE_CONTINUOUS);
    call(arv_camera_start_acquisition, camera_.get());
  }
  ~GenicamSource() override { arv_camera_stop_acquisition(camera_.get(), nullptr); }
  GenicamSource(const GenicamSource&) = delete;
  GenicamSource& operator=(const GenicamSource&) = delete;

  bool has_camera_clock() const override { return true; }

  std::optional<LiveFrame> next() override {
    if (lost_) throw io::FileError(name_, "the connection to the camera is lost");
    ArvBuffer* buffer = arv_stream_timeout_pop_buffer(stream_.get(), std::chrono::microseconds(kPatience).count());
    if (buffer == nullptr) return LiveFrame{};
    LiveFrame frame;
    if (arv_buffer_get_status(buffer) == ARV_BUFFER_STATUS_SUCCESS) {
      frame = frame_of(buffer);
    } else if (!last_id_) {
      ++number_;  // its id may not have arrived; after the first whole frame, the ids show what is lost
    }
    arv_stream_push_buffer(stream_.get(), buffer);
    return frame;
  }

 private:
  /// Calls a function whose last argument is for its error.
  template <class Result, class... Parameters, class... Arguments>
  Result call(Result (*function)(Parameters...), Arguments... arguments) const {
    GError* error = nullptr;
    const auto check = [&] {
      const std::unique_ptr<GError, decltype(&g_error_free)> owner(error, g_error_free);
      if (error != nullptr) throw io::FileError(name_, error->message);
    };
    if constexpr (std::is_void_v<Result>) {
      function(arguments..., &error);
      check();
    } else {
      Result result = function(arguments..., &error);
      check();
      return result;
    }
  }

  int grey_type(ArvPixelFormat format) const {
    if (format == ARV_PIXEL_FORMAT_MONO_8) return CV_8U;
    if (format == ARV_PIXEL_FORMAT_MONO_10 || format == ARV_PIXEL_FORMAT_MONO_12 ||
        format == ARV_PIXEL_FORMAT_MONO_14 || format == ARV_PIXEL_FORMAT_MONO_16)
      return CV_16U;
    throw io::FileError(name_, "set its PixelFormat to Mono8, Mono10, Mono12, Mono14 or Mono16");
  }

  LiveFrame frame_of(ArvBuffer* buffer) {
    constexpr std::uint64_t kLastShortId = 65535;  // GigE Vision 1 counts from 1 to this, and starts again
    std::size_t bytes = 0;
    const auto* data = static_cast<const std::uint8_t*>(arv_buffer_get_data(buffer, &bytes));
    int row_padding = 0;
    int frame_padding = 0;
    arv_buffer_get_image_padding(buffer, &row_padding, &frame_padding);
    const cv::Mat pixels =
        copy_of_rows(name_, {data, bytes}, {arv_buffer_get_image_width(buffer), arv_buffer_get_image_height(buffer)},
                     type_, row_padding);
    const std::uint64_t id = arv_buffer_get_frame_id(buffer);
    const std::uint64_t stamp = arv_buffer_get_timestamp(buffer);
    if (!last_id_) first_stamp_ = stamp;
    if (last_id_)
      number_ += static_cast<std::int64_t>(
          id > *last_id_ ? id - *last_id_ : std::max<std::uint64_t>((id + kLastShortId - *last_id_) % kLastShortId, 1));
    last_id_ = id;
    return {pixels, number_, 1e-9 * static_cast<double>(stamp - first_stamp_)};
  }

  std::string name_;
  std::atomic<bool> lost_ = false;
  std::unique_ptr<ArvCamera, Unref> camera_;
  std::unique_ptr<ArvStream, Unref> stream_;
  int type_ = CV_8U;
  std::optional<std::uint64_t> last_id_;
  std::uint64_t first_stamp_ = 0;
  std::int64_t number_ = 0;
};

}  // namespace
}  // namespace eddyline::live

extern "C" EDDYLINE_API eddyline::live::Source* eddyline_open_genicam(const std::string& name) {
  return new eddyline::live::GenicamSource(name);
}
