// Correlation of windows by batched cuFFT, and the tuned twin of the peak search.
#include <cufft.h>

#include <cub/block/block_reduce.cuh>

#include "launch.cuh"

namespace eddyline::cuda {
namespace {

using kernels::Vec2;

void check_fft(cufftResult status, const char* what) {
  if (status == CUFFT_SUCCESS) return;
  throw BackendError(std::string("cuFFT failed to ") + what + " (cufftResult " +
                     std::to_string(static_cast<int>(status)) + ")");
}

/// Some of a job's windows, one after another. Kernels run over (element of a window, window of the batch).
struct Batch {
  kernels::Correlation job;
  cufftComplex* values;
  int first;

  __device__ cufftComplex& at(int element, int window) const {
    return values[std::ptrdiff_t{window} * job.grid.size * job.grid.size + element];
  }
};

struct CutWindows : Batch {
  __device__ void operator()(int element, int window) const {
    const bool used = first + window < job.grid.count();  // the last batch may be short
    const Vec2 value = used ? job.packed(first + window, element % job.grid.size, element / job.grid.size) : Vec2{};
    at(element, window) = {value.x, value.y};
  }
};

struct SquareSpectra : Batch {
  __device__ void operator()(int element, int window) const {
    const cufftComplex z = at(element, window);
    at(element, window) = {z.x * z.x - z.y * z.y, 2 * z.x * z.y};
  }
};

struct StorePlanes : Batch {
  __device__ void operator()(int element, int window) const {
    const int size = job.grid.size;
    const float value = at(job.unshifted(element / size) * size + job.unshifted(element % size), window).y;
    job.share.add(job.planes(element, first + window), value * job.scale());
  }
};

class FftPlan {
 public:
  FftPlan() { check_fft(cufftCreate(&handle_), "create a plan"); }
  ~FftPlan() { static_cast<void>(cufftDestroy(handle_)); }
  FftPlan(const FftPlan&) = delete;
  FftPlan& operator=(const FftPlan&) = delete;

  cufftHandle get() const { return handle_; }

 private:
  cufftHandle handle_ = 0;
};

class CudaCorrelator final : public Correlator {
 public:
  CudaCorrelator(Queue& queue, int size, int windows)
      : queue_(queue),
        batch_(kernels::ceil_div(windows, kernels::ceil_div(windows, kBatchElements / (size * size)))),
        values_(allocate_device(queue, sizeof(cufftComplex) * size * size * batch_)) {
    std::array<int, 2> shape{size, size};
    std::size_t work_bytes = 0;
    check_fft(cufftSetAutoAllocation(plan_.get(), 0), "leave its work area to us");
    check_fft(
        cufftMakePlanMany(plan_.get(), 2, shape.data(), nullptr, 1, 0, nullptr, 1, 0, CUFFT_C2C, batch_, &work_bytes),
        "plan the transforms");
    work_ = allocate_device(queue, kernels::greater(work_bytes, sizeof(cufftComplex)));
    check_fft(cufftSetWorkArea(plan_.get(), work_.get()), "take its work area");
    check_fft(cufftSetStream(plan_.get(), queue.stream), "take the stream");
  }

  void run(const kernels::Correlation& job) override {
    const DeviceScope scope(queue_.device);
    auto* values = static_cast<cufftComplex*>(values_.get());
    const int area = job.grid.size * job.grid.size;
    for (int first = 0; first < job.grid.count(); first += batch_) {
      const Batch batch{job, values, first};
      launch_elements(CutWindows{batch}, {area, batch_}, queue_.stream);
      check_fft(cufftExecC2C(plan_.get(), values, values, CUFFT_FORWARD), "transform");
      launch_elements(SquareSpectra{batch}, {area, batch_}, queue_.stream);
      check_fft(cufftExecC2C(plan_.get(), values, values, CUFFT_INVERSE), "transform back");
      launch_elements(StorePlanes{batch}, {area, kernels::lesser(batch_, job.grid.count() - first)}, queue_.stream);
    }
  }

 private:
  static constexpr int kBatchElements = 1 << 21;  // 16 MiB, which stays in a current card's cache between the steps

  Queue& queue_;
  int batch_;
  DeviceMemory values_;
  DeviceMemory work_;
  FftPlan plan_;
};

/// A block per correlation plane.
struct PeakBlock {
  static constexpr int kThreads = 128;
  static constexpr int kWidth = 1;
  static constexpr int kHeight = 1;
  using Peak = kernels::FindPeaks::Peak;
  using ReducePeaks = cub::BlockReduce<Peak, kThreads>;
  using ReduceSums = cub::BlockReduce<float, kThreads>;
  struct Shared {
    ReducePeaks::TempStorage first;
    ReducePeaks::TempStorage second;
    ReduceSums::TempStorage sum;
    int best;
  };
  struct Higher {
    __device__ Peak operator()(Peak a, Peak b) const { return Peak::higher(a, b); }
  };

  __device__ static void run(const kernels::FindPeaks& kernel, Shared& shared, Place place) {
    const float* plane = kernel.plane(place.x, place.y);
    Peak best;
    float sum = 0;
    for (int k = place.thread; k < kernel.candidates(); k += kThreads) {
      const int index = kernel.candidate(k);
      best = Peak::higher(best, {plane[index], index});
      sum += plane[index];
    }
    best = ReducePeaks(shared.first).Reduce(best, Higher{});
    sum = ReduceSums(shared.sum).Sum(sum);
    if (place.thread == 0) shared.best = best.index;
    __syncthreads();

    Peak second;
    for (int k = place.thread; k < kernel.candidates(); k += kThreads) {
      const int index = kernel.candidate(k);
      if (kernel.apart(index, shared.best)) second = Peak::higher(second, {plane[index], index});
    }
    second = ReducePeaks(shared.second).Reduce(second, Higher{});
    if (place.thread == 0) kernel.finish(place.x, place.y, best, second.height, sum);
  }
};

}  // namespace

std::unique_ptr<Correlator> make_correlator(Queue& queue, int size, int windows) {
  return std::make_unique<CudaCorrelator>(queue, size, windows);
}

void launch_tuned(const kernels::FindPeaks& kernel, cudaStream_t stream) { launch_twin<PeakBlock>(kernel, stream); }

}  // namespace eddyline::cuda
