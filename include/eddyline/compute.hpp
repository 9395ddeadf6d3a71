// Where the work runs.
#pragma once

#include <cstdint>
#include <string>
#include <vector>

#include "eddyline/error.hpp"

namespace eddyline {

enum class Backend : std::uint8_t {
  kAuto,       ///< A GPU if one works and agrees with the CPU on a small pair, else the CPU.
  kCuda,       ///< A GPU, or BackendError with the reason.
  kCpu,        ///< Threads and SIMD.
  kReference,  ///< Plain serial loops: slow, and the truth in tests.
};

struct Compute {
  Backend backend = Backend::kAuto;
  int threads = 0;  ///< For the CPU; 0 takes every core. Results do not depend on it.
  int device = 0;   ///< Which CUDA device.
};

struct BackendInfo {
  Backend backend = Backend::kCpu;  ///< Never kAuto.
  std::string hardware;
  std::string warning;  ///< Why a GPU or an instruction set that is present was passed over; else empty.
};

/// The back end that an engine with these settings gets. Throws BackendError if there is none.
EDDYLINE_API BackendInfo find_backend(const Compute& compute = {});

/// How many CUDA devices this process can use: 0 without a driver, or without the back end.
EDDYLINE_API int cuda_device_count();

/// The library's version, as "major.minor.patch".
EDDYLINE_API const char* version();

}  // namespace eddyline
