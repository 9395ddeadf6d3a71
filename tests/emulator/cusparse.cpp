// cuSPARSE by the definition of the product.
#include "cusparse.h"

#include "internals.hpp"

// NOLINTBEGIN(readability-identifier-naming): NVIDIA's names
struct cusparseContext {
  cudaStream_t stream = nullptr;
};
struct cusparseSpMatDescr {
  std::int64_t rows, columns;
  const int* starts;
  const int* indices;
  const float* values;
};
struct cusparseDnVecDescr {
  std::int64_t length;
  float* values;
};
// NOLINTEND(readability-identifier-naming)

namespace {

constexpr std::size_t kSparseWorkBytes = 256;

cusparseStatus_t valid(bool arguments) { return arguments ? CUSPARSE_STATUS_SUCCESS : CUSPARSE_STATUS_INVALID_VALUE; }

template <class Object>
cusparseStatus_t destroy(Object* object) {
  delete object;
  return CUSPARSE_STATUS_SUCCESS;
}

}  // namespace

const char* cusparseGetErrorString(cusparseStatus_t status) { return status == 0 ? "success" : "invalid value"; }
cusparseStatus_t cusparseDestroy(cusparseHandle_t handle) {
  const emulator::Call call;
  return destroy(handle);
}
cusparseStatus_t cusparseDestroySpMat(cusparseSpMatDescr_t matrix) {
  const emulator::Call call;
  return destroy(matrix);
}
cusparseStatus_t cusparseDestroyDnVec(cusparseDnVecDescr_t vector) {
  const emulator::Call call;
  return destroy(vector);
}

cusparseStatus_t cusparseCreate(cusparseHandle_t* handle) {
  const emulator::Call call;
  *handle = new cusparseContext;
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseSetStream(cusparseHandle_t handle, cudaStream_t stream) {
  const emulator::Call call;
  handle->stream = stream;
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseCreateCsr(cusparseSpMatDescr_t* matrix, std::int64_t rows, std::int64_t columns,
                                   std::int64_t count, void* starts, void* indices, void* values, cusparseIndexType_t,
                                   cusparseIndexType_t, cusparseIndexBase_t, cudaDataType) {
  const emulator::Call call;
  using emulator::is_device_range;
  if (!is_device_range(starts, 4 * (rows + 1)) || !is_device_range(indices, 4 * count) ||
      !is_device_range(values, 4 * count)) {
    return CUSPARSE_STATUS_INVALID_VALUE;
  }
  *matrix = new cusparseSpMatDescr{rows, columns, static_cast<int*>(starts), static_cast<int*>(indices),
                                   static_cast<float*>(values)};
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseCreateDnVec(cusparseDnVecDescr_t* vector, std::int64_t length, void* values, cudaDataType) {
  const emulator::Call call;
  if (!emulator::is_device_range(values, 4 * length)) return CUSPARSE_STATUS_INVALID_VALUE;
  *vector = new cusparseDnVecDescr{length, static_cast<float*>(values)};
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseSpMV_bufferSize(cusparseHandle_t, cusparseOperation_t, const void*, cusparseSpMatDescr_t,
                                         cusparseDnVecDescr_t, const void*, cusparseDnVecDescr_t, cudaDataType,
                                         cusparseSpMVAlg_t, std::size_t* bytes) {
  const emulator::Call call;
  *bytes = kSparseWorkBytes;
  return CUSPARSE_STATUS_SUCCESS;
}

cusparseStatus_t cusparseSpMV(cusparseHandle_t handle, cusparseOperation_t, const void* alpha,
                              cusparseSpMatDescr_t matrix, cusparseDnVecDescr_t x, const void* beta,
                              cusparseDnVecDescr_t y, cudaDataType, cusparseSpMVAlg_t, void* work) {
  const emulator::Call call;
  const auto multiply = [m = *matrix, from = x->values, to = y->values, gain = *static_cast<const float*>(alpha),
                         keep = *static_cast<const float*>(beta)] {
    for (std::int64_t row = 0; row < m.rows; ++row) {
      float sum = 0;
      for (int k = m.starts[row]; k < m.starts[row + 1]; ++k) sum += m.values[k] * from[m.indices[k]];
      to[row] = gain * sum + (keep == 0 ? 0 : keep * to[row]);
    }
  };
  return valid(x->length == matrix->columns && y->length == matrix->rows &&
               emulator::is_device_range(work, kSparseWorkBytes) &&
               emulator::enqueue(handle->stream, multiply) == cudaSuccess);
}
