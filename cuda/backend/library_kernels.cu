#include "backend/launch.cuh"
#include "backend/libraries.hpp"

namespace eddyline::cuda {
namespace {

using kernels::Vec2;

/// Lines of all channels, one after another, from `first` on. Kernels run over (place in a line, line of the batch).
struct Lines {
  kernels::CosineLines job;
  cufftComplex* values;
  int first;

  __device__ cufftComplex& value(int place, int line) const {
    return values[std::ptrdiff_t{line} * job.length() + place];
  }
  template <class T>
  __device__ T& in_plane(const kernels::View<T>& view, int index, int line) const {
    return job.at(view, (first + line) % job.lines(), index, (first + line) / job.lines());
  }
};

struct GatherLines : Lines {
  __device__ void operator()(int place, int line) const {
    const float given = in_plane(job.in, job.inverse ? place : job.sample(place), line);
    const Vec2 z = job.inverse ? given * job.scale(place) * job.turn(place) : Vec2{given, 0};
    value(place, line) = {z.x, -z.y};
  }
};

struct ScatterLines : Lines {
  __device__ void operator()(int place, int line) const {
    const cufftComplex z = value(place, line);
    in_plane(job.out, job.inverse ? job.sample(place) : place, line) =
        job.inverse ? z.x : job.scale(place) * dot(job.turn(place), Vec2{z.x, z.y});
  }
};

void check_sparse(cusparseStatus_t status, const char* what) {
  if (status == CUSPARSE_STATUS_SUCCESS) return;
  const std::string message = std::string("cuSPARSE failed to ") + what + ": " + cusparseGetErrorString(status);
  if (status == CUSPARSE_STATUS_ALLOC_FAILED) throw OutOfMemory(message);
  throw BackendError(message);
}

Owned<cusparseDnVecDescr_t, cusparseDestroyDnVec> dense(int length, const float* values) {
  cusparseDnVecDescr_t vector = nullptr;
  check_sparse(cusparseCreateDnVec(&vector, length, const_cast<float*>(values), CUDA_R_32F), "describe a vector");
  return Owned<cusparseDnVecDescr_t, cusparseDestroyDnVec>(vector);
}

}  // namespace

void Libraries::run(const kernels::CosineLines& kernel) {
  constexpr int kBatchElements = 1 << 21;  // 16 MiB for each plan, of which a pyramid has three for each level
  const int length = kernel.length();
  const int lines = kernel.lines() * kernel.in.channels;
  const int batch = kernels::lesser(lines, kBatchElements / kernels::greater(length, 16));
  const FftPlan& plan = plans_.try_emplace({length, batch}, queue_, std::vector{length}, batch).first->second;
  for (int first = 0; first < lines; first += batch) {
    const Lines some{kernel, plan.values(), first};
    const kernels::Extent extent{length, kernels::lesser(batch, lines - first)};
    launch_elements(GatherLines{some}, extent, queue_.stream);
    plan.run(CUFFT_FORWARD);
    launch_elements(ScatterLines{some}, extent, queue_.stream);
  }
}

void Libraries::run(const kernels::SparseProduct& kernel) {
  if (!sparse_) {
    cusparseHandle_t handle = nullptr;
    check_sparse(cusparseCreate(&handle), "start");
    sparse_ = decltype(sparse_)(handle);
    check_sparse(cusparseSetStream(handle, queue_.stream), "take the stream");
  }
  const int rows = kernel.starts.width - 1;
  cusparseSpMatDescr_t matrix = nullptr;
  check_sparse(cusparseCreateCsr(&matrix, rows, rows, kernel.values.width, const_cast<int*>(kernel.starts.data),
                                 const_cast<int*>(kernel.columns.data), const_cast<float*>(kernel.values.data),
                                 CUSPARSE_INDEX_32I, CUSPARSE_INDEX_32I, CUSPARSE_INDEX_BASE_ZERO, CUDA_R_32F),
               "describe a matrix");
  const Owned<cusparseSpMatDescr_t, cusparseDestroySpMat> owner(matrix);
  const auto vector = dense(rows, kernel.vector.data);
  const auto product = dense(rows, kernel.product.data);
  const float one = 1;
  const float zero = 0;
  const auto call = [&](auto function, auto* last) {  // this algorithm gives the same bits every time
    check_sparse(function(sparse_.get(), CUSPARSE_OPERATION_NON_TRANSPOSE, &one, matrix, vector.get(), &zero,
                          product.get(), CUDA_R_32F, CUSPARSE_SPMV_CSR_ALG2, last),
                 "multiply");
  };
  std::size_t bytes = 0;
  call(cusparseSpMV_bufferSize, &bytes);
  if (bytes > sparse_bytes_) {
    check(cudaStreamSynchronize(queue_.stream), "finish its work");
    sparse_work_ = allocate_device(queue_, bytes);
    sparse_bytes_ = bytes;
  }
  call(cusparseSpMV, sparse_work_.get());
}

}  // namespace eddyline::cuda
