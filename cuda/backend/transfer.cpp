#include "backend/transfer.hpp"

#include <cstring>

namespace eddyline::cuda {
namespace {

constexpr std::size_t kFrameAlignment = 256;

/// From a plane's first element to its last.
std::size_t span_bytes(const In& plane) {
  return sizeof(float) *
         ((plane.channels - 1) * plane.channel_stride + (plane.height - 1) * plane.stride + plane.width);
}

class CudaTransfer final : public Transfer {
 public:
  CudaTransfer(Queue& queue, Size frame, const In& result)
      : queue_(queue),
        capacity_(2 * (sizeof(float) * frame.width * frame.height + kFrameAlignment)),
        staged_frames_(allocate_pinned(capacity_)),
        device_frames_(allocate_device(queue, capacity_)),
        staged_result_(allocate_pinned(span_bytes(result))) {}

  ~CudaTransfer() override {  // pairs may be under way
    static_cast<void>(cudaStreamSynchronize(queue_.stream));
    static_cast<void>(cudaStreamSynchronize(stream_.get()));
  }
  CudaTransfer(const CudaTransfer&) = delete;
  CudaTransfer& operator=(const CudaTransfer&) = delete;

  std::array<ImageView, 2> send(const ImageView& a, const ImageView& b) override {
    const DeviceScope scope(queue_.device);
    if (unfetched_) {  // as in an ensemble: no result has shown that the last frames are done with
      check(cudaEventSynchronize(uploaded_.get()), "wait for an upload");
      order(queue_.stream, stream_.get(), computed_.get());
    }
    std::size_t used = 0;
    const ImageView first = stage(a, used);
    const bool same = a.data() == b.data() && a.stride() == b.stride() && a.type() == b.type();
    const std::array<ImageView, 2> on_device{first, same ? first : stage(b, used)};
    check(cudaMemcpyAsync(device_frames_.get(), staged_frames_.get(), used, cudaMemcpyHostToDevice, stream_.get()),
          "upload the frames");
    order(stream_.get(), queue_.stream, uploaded_.get());
    unfetched_ = true;
    return on_device;
  }

  void fetch(const In& result) override {
    const DeviceScope scope(queue_.device);
    order(queue_.stream, stream_.get(), computed_.get());
    check(cudaMemcpyAsync(staged_result_.get(), result.data, span_bytes(result), cudaMemcpyDeviceToHost, stream_.get()),
          "download the field");
    fetched_ = result;
    fetched_.data = static_cast<const float*>(staged_result_.get());
  }

  In wait() override {
    check(cudaStreamSynchronize(stream_.get()), "compute the field");
    unfetched_ = false;
    return fetched_;
  }

 private:
  /// Packs a frame's rows at `used`, and moves that on. Returns where they will lie on the device.
  ImageView stage(const ImageView& frame, std::size_t& used) const {
    const std::size_t start = (used + kFrameAlignment - 1) / kFrameAlignment * kFrameAlignment;
    const std::size_t row_bytes = frame.size().width * frame.pixel_bytes();
    used = start;
    for (int y = 0; y < frame.size().height; ++y, used += row_bytes) {
      std::memcpy(static_cast<std::byte*>(staged_frames_.get()) + used,
                  static_cast<const std::byte*>(frame.data()) + y * frame.stride(), row_bytes);
    }
    return {static_cast<const std::byte*>(device_frames_.get()) + start, frame.type(), frame.size()};
  }

  Queue& queue_;
  std::size_t capacity_;
  PinnedMemory staged_frames_;
  DeviceMemory device_frames_;
  PinnedMemory staged_result_;
  Stream stream_ = make_stream();
  Event uploaded_ = make_event();
  Event computed_ = make_event();
  bool unfetched_ = false;
};

}  // namespace

std::unique_ptr<Transfer> make_transfer(Queue& queue, Size frame, const In& result) {
  return std::make_unique<CudaTransfer>(queue, frame, result);
}

}  // namespace eddyline::cuda
