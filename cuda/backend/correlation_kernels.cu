// Correlation of windows by batched cuFFT, and the tuned twin of the peak search.
#include <cub/block/block_reduce.cuh>

#include "backend/fft_plan.hpp"
#include "backend/launch.cuh"
#include "kernels/piv/correlation.hpp"

namespace eddyline::cuda {
namespace {

using kernels::Vec2;

/// Some of a job's windows, one after another. Kernels run over (element of a window, window of the batch).
struct Windows {
  kernels::Correlation job;
  cufftComplex* values;
  int first;

  __device__ cufftComplex& at(int element, int window) const {
    return values[std::ptrdiff_t{window} * job.grid.size * job.grid.size + element];
  }
};

struct CutWindows : Windows {
  __device__ void operator()(int element, int window) const {
    const bool used = first + window < job.grid.count();  // the last batch may be short
    const Vec2 value = used ? job.packed(first + window, element % job.grid.size, element / job.grid.size) : Vec2{};
    at(element, window) = {value.x, value.y};
  }
};

struct SquareSpectra : Windows {
  __device__ void operator()(int element, int window) const {
    const cufftComplex z = at(element, window);
    at(element, window) = {z.x * z.x - z.y * z.y, 2 * z.x * z.y};
  }
};

struct StorePlanes : Windows {
  __device__ void operator()(int element, int window) const {
    const int size = job.grid.size;
    const float value = at(job.unshifted(element / size) * size + job.unshifted(element % size), window).y;
    job.share.add(job.planes(element, first + window), value * job.scale());
  }
};

class CudaCorrelator final : public Correlator {
 public:
  CudaCorrelator(Queue& queue, int size, int windows)
      : queue_(queue),
        batch_(kernels::ceil_div(windows, kernels::ceil_div(windows, kBatchElements / (size * size)))),
        plan_(queue, {size, size}, batch_) {}

  void run(const kernels::Correlation& job) override {
    const DeviceScope scope(queue_.device);
    const int area = job.grid.size * job.grid.size;
    for (int first = 0; first < job.grid.count(); first += batch_) {
      const Windows batch{job, plan_.values(), first};
      launch_elements(CutWindows{batch}, {area, batch_}, queue_.stream);
      plan_.run(CUFFT_FORWARD);
      launch_elements(SquareSpectra{batch}, {area, batch_}, queue_.stream);
      plan_.run(CUFFT_INVERSE);
      launch_elements(StorePlanes{batch}, {area, kernels::lesser(batch_, job.grid.count() - first)}, queue_.stream);
    }
  }

 private:
  static constexpr int kBatchElements = 1 << 21;  // 16 MiB, which stays in a current card's cache between the steps

  Queue& queue_;
  int batch_;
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

void launch_tuned(std::span<const kernels::FindPeaks> batch, cudaStream_t stream) {
  launch_twin<PeakBlock>(batch, stream);
}

}  // namespace eddyline::cuda
