// GigE Vision and USB3 Vision cameras, through Aravis. It is a module, so that nobody else needs that library.
#include <atomic>

#include "io/frames/live/camera_buffer.hpp"
#include "io/frames/live/genicam_camera.hpp"
#include "io/frames/live/numbering.hpp"
#include "io/frames/live/source.hpp"

namespace eddyline::live {
namespace {

class GenicamSource final : public Source {
 public:
  GenicamSource(const std::string& name, const CameraSettings& settings)
      : camera_(name), warnings_(camera_.apply(settings)), bits_(camera_.pixel_bits()) {
    constexpr int kBuffers = 32;
    ArvDevice* device = arv_camera_get_device(camera_.get());
    stream_.reset(camera_.call(arv_camera_create_stream, nullptr, nullptr));
    if (is_gige()) {
      // The system's default buffer is smaller than a frame, whose packets come in one burst.
      g_object_set(stream_.get(), "socket-buffer", ARV_GV_STREAM_SOCKET_BUFFER_AUTO, "socket-buffer-size", 0, nullptr);
      // Without this frequency, Aravis puts the time of arrival in the stamp's place.
      has_clock_ = arv_gv_device_get_timestamp_tick_frequency(ARV_GV_DEVICE(device), nullptr) != 0;
    }
    if (!has_clock_) {
      warnings_.push_back(name +
                          ": the camera does not state its clock's frequency, so times are those of arrival, and "
                          "double pulses pair by their numbers alone");
    }
    const std::size_t payload = camera_.call(arv_camera_get_payload);
    for (int k = 0; k < kBuffers; ++k) arv_stream_push_buffer(stream_.get(), arv_buffer_new(payload, nullptr));
    const auto on_loss = +[](ArvDevice* /*device*/, std::atomic<bool>* lost) { *lost = true; };
    g_signal_connect(device, "control-lost", G_CALLBACK(on_loss), &lost_);
    camera_.call(arv_camera_set_acquisition_mode, ARV_ACQUISITION_MODE_CONTINUOUS);
    camera_.call(arv_camera_start_acquisition);
  }
  ~GenicamSource() override { arv_camera_stop_acquisition(camera_.get(), nullptr); }
  GenicamSource(const GenicamSource&) = delete;
  GenicamSource& operator=(const GenicamSource&) = delete;

  bool has_camera_clock() const override { return has_clock_; }

  std::optional<LiveFrame> next() override {
    if (lost_) throw io::FileError(camera_.name(), "the connection to the camera is lost");
    if (told_ < warnings_.size()) return LiveFrame{.warning = warnings_[told_++]};
    std::unique_ptr<ArvBuffer, Unref> buffer(
        arv_stream_timeout_pop_buffer(stream_.get(), std::chrono::microseconds(kPatience).count()));
    if (!buffer) return LiveFrame{};
    LiveFrame frame;
    if (arv_buffer_get_status(buffer.get()) == ARV_BUFFER_STATUS_SUCCESS) {
      frame = frame_of(buffer.get());
    } else if (numbers_.incomplete()) {
      frame.warning =
          camera_.name() + ": every frame arrives incomplete; lower --frame-rate, " +
          (is_gige() ? "raise net.core.rmem_max, and check that the network's MTU holds the camera's packets"
                     : "raise usbcore's usbfs_memory_mb, and check the cable");
    }
    arv_stream_push_buffer(stream_.get(), buffer.release());
    return frame;
  }

 private:
  bool is_gige() const { return arv_camera_is_gv_device(camera_.get()) != 0; }

  LiveFrame frame_of(ArvBuffer* buffer) {
    std::size_t bytes = 0;
    const auto* data = static_cast<const std::uint8_t*>(arv_buffer_get_data(buffer, &bytes));
    int row_padding = 0;
    int frame_padding = 0;
    arv_buffer_get_image_padding(buffer, &row_padding, &frame_padding);
    const cv::Size size(arv_buffer_get_image_width(buffer), arv_buffer_get_image_height(buffer));
    const std::uint64_t stamp = arv_buffer_get_timestamp(buffer);
    if (!first_stamp_) first_stamp_ = stamp;
    return {pixels_of_buffer(camera_.name(), {data, bytes}, size, bits_, row_padding),
            numbers_.whole(arv_buffer_get_frame_id(buffer)),
            1e-9 * static_cast<double>(static_cast<std::int64_t>(stamp - *first_stamp_))};
  }

  std::atomic<bool> lost_ = false;
  GenicamCamera camera_;
  std::vector<std::string> warnings_;
  std::size_t told_ = 0;
  std::size_t bits_;
  std::unique_ptr<ArvStream, Unref> stream_;
  bool has_clock_ = true;
  NumbersByIds numbers_;
  std::optional<std::uint64_t> first_stamp_;
};

}  // namespace
}  // namespace eddyline::live

extern "C" EDDYLINE_API eddyline::live::Source* eddyline_open_genicam(const std::string& name,
                                                                      const eddyline::live::CameraSettings& settings) {
  return new eddyline::live::GenicamSource(name, settings);
}
