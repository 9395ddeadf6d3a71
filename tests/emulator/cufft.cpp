// cuFFT by the definition of the discrete Fourier transform, unnormalised in both directions.
#include "cufft.h"

#include <complex>
#include <map>
#include <numbers>
#include <vector>

#include "internals.hpp"

namespace {

struct Plan {
  bool own_work_area = true;
  int rows = 0;
  int columns = 0;
  int batch = 0;  // 0 until the plan is made
  void* work = nullptr;
  cudaStream_t stream = nullptr;

  std::size_t bytes() const { return sizeof(cufftComplex) * rows * columns * batch; }
};

std::map<cufftHandle, Plan> plans;

template <class Change>
cufftResult with_plan(cufftHandle handle, const Change& change) {
  const auto found = plans.find(handle);
  return found == plans.end() ? CUFFT_INVALID_PLAN : change(found->second);
}

/// Transforms `lines` lines of `length` values; the steps are between a line's values and between lines.
void transform_lines(cufftComplex* values, std::ptrdiff_t length, std::ptrdiff_t step, std::ptrdiff_t lines,
                     std::ptrdiff_t line_step, int direction) {
  std::vector<std::complex<double>> roots(length);
  for (int k = 0; k < length; ++k)
    roots[k] = std::polar(1.0, direction * 2 * std::numbers::pi * k / static_cast<double>(length));
  std::vector<cufftComplex> line(length);
  for (std::ptrdiff_t index = 0; index < lines; ++index, values += line_step) {
    for (std::ptrdiff_t k = 0; k < length; ++k) line[k] = values[k * step];
    for (std::ptrdiff_t k = 0; k < length; ++k) {
      double re = 0;
      double im = 0;
      for (std::ptrdiff_t n = 0, turn = 0; n < length; ++n, turn += turn + k < length ? k : k - length) {
        re += line[n].x * roots[turn].real() - line[n].y * roots[turn].imag();
        im += line[n].x * roots[turn].imag() + line[n].y * roots[turn].real();
      }
      values[k * step] = {static_cast<float>(re), static_cast<float>(im)};
    }
  }
}

}  // namespace

cufftResult cufftCreate(cufftHandle* plan) {
  const emulator::Call call;
  static cufftHandle last = 0;
  plans[*plan = ++last] = {};
  return CUFFT_SUCCESS;
}

cufftResult cufftDestroy(cufftHandle plan) {
  const emulator::Call call;
  return plans.erase(plan) == 1 ? CUFFT_SUCCESS : CUFFT_INVALID_PLAN;
}

cufftResult cufftSetAutoAllocation(cufftHandle plan, int automatic) {
  const emulator::Call call;
  return with_plan(plan, [&](Plan& found) {
    if (found.batch != 0) return CUFFT_INVALID_PLAN;  // it must come before the plan is made
    found.own_work_area = automatic != 0;
    return CUFFT_SUCCESS;
  });
}

cufftResult cufftMakePlanMany(cufftHandle plan, int rank, const int* shape, const int* in_embed, int /*in_stride*/,
                              int /*in_distance*/, const int* out_embed, int /*out_stride*/, int /*out_distance*/,
                              cufftType /*type*/, int batch, std::size_t* work_bytes) {
  const emulator::Call call;
  return with_plan(plan, [&](Plan& found) {
    if (found.batch != 0) return CUFFT_INVALID_PLAN;
    if (shape == nullptr || work_bytes == nullptr || emulator::capturing()) return CUFFT_INVALID_VALUE;
    if ((rank != 1 && rank != 2) || in_embed != nullptr || out_embed != nullptr)
      return CUFFT_NOT_SUPPORTED;  // without them, data are packed
    if (shape[0] < 1 || shape[rank - 1] < 1 || batch < 1) return CUFFT_INVALID_SIZE;
    if (!emulator::machine().plans_fit) return CUFFT_ALLOC_FAILED;
    found.rows = rank == 2 ? shape[0] : 1;
    found.columns = shape[rank - 1];
    found.batch = batch;
    *work_bytes = found.bytes();
    return CUFFT_SUCCESS;
  });
}

cufftResult cufftSetWorkArea(cufftHandle plan, void* work) {
  const emulator::Call call;
  return with_plan(plan, [&](Plan& found) {
    found.work = work;
    return emulator::is_device_range(work, found.bytes()) ? CUFFT_SUCCESS : CUFFT_INVALID_VALUE;
  });
}

cufftResult cufftSetStream(cufftHandle plan, cudaStream_t stream) {
  const emulator::Call call;
  return with_plan(plan, [&](Plan& found) {
    found.stream = stream;
    return CUFFT_SUCCESS;
  });
}

cufftResult cufftExecC2C(cufftHandle plan, cufftComplex* in, cufftComplex* out, int direction) {
  const emulator::Call call;
  return with_plan(plan, [&](const Plan& p) {
    if (p.batch == 0) return CUFFT_INVALID_PLAN;
    if (!p.own_work_area && p.work == nullptr) return CUFFT_NO_WORKSPACE;
    if (direction != CUFFT_FORWARD && direction != CUFFT_INVERSE) return CUFFT_INVALID_VALUE;
    if (!emulator::is_device_range(in, p.bytes()) || !emulator::is_device_range(out, p.bytes()))
      return CUFFT_INVALID_VALUE;
    const cudaError_t status = emulator::enqueue(p.stream, [=] {
      if (p.work != nullptr) std::memset(p.work, 0xFF, p.bytes());
      std::memmove(out, in, p.bytes());
      for (std::ptrdiff_t k = 0; k < p.batch; ++k) {
        cufftComplex* plane = out + k * p.rows * p.columns;
        transform_lines(plane, p.columns, 1, p.rows, p.columns, direction);
        if (p.rows > 1) transform_lines(plane, p.rows, p.columns, p.columns, 1, direction);
      }
    });
    return status == cudaSuccess ? CUFFT_SUCCESS : CUFFT_EXEC_FAILED;
  });
}
