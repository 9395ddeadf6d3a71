// The part of cuFFT that Eddyline uses: batches of packed complex transforms in one or two dimensions.
#pragma once

#include "cuda_runtime.h"

#pragma GCC visibility push(default)
// NOLINTBEGIN(readability-identifier-naming): NVIDIA's names

enum cufftResult {
  CUFFT_SUCCESS = 0,
  CUFFT_INVALID_PLAN = 1,
  CUFFT_ALLOC_FAILED = 2,
  CUFFT_INVALID_VALUE = 4,
  CUFFT_EXEC_FAILED = 6,
  CUFFT_INVALID_SIZE = 8,
  CUFFT_NO_WORKSPACE = 13,
  CUFFT_NOT_SUPPORTED = 16
};
enum cufftType { CUFFT_C2C = 0x29 };
inline constexpr int CUFFT_FORWARD = -1;
inline constexpr int CUFFT_INVERSE = 1;

using cufftHandle = int;
struct alignas(8) cufftComplex {
  float x, y;
};

cufftResult cufftCreate(cufftHandle* plan);
cufftResult cufftDestroy(cufftHandle plan);
cufftResult cufftSetAutoAllocation(cufftHandle plan, int automatic);
cufftResult cufftMakePlanMany(cufftHandle plan, int rank, const int* shape, const int* in_embed, int in_stride,
                              int in_distance, const int* out_embed, int out_stride, int out_distance, cufftType type,
                              int batch, std::size_t* work_bytes);
cufftResult cufftSetWorkArea(cufftHandle plan, void* work);
cufftResult cufftSetStream(cufftHandle plan, cudaStream_t stream);
cufftResult cufftExecC2C(cufftHandle plan, cufftComplex* in, cufftComplex* out, int direction);

// NOLINTEND(readability-identifier-naming)
#pragma GCC visibility pop
