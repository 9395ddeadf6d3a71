// The emulated machine, its errors and its profiler ranges.
#include <unistd.h>

#include <bit>
#include <cstdlib>
#include <string_view>
#include <utility>

#include "internals.hpp"
#include "nvtx3/nvToolsExt.h"

namespace emulator {
namespace {

thread_local cudaError_t last_error = cudaSuccess;
thread_local int selected_device = 0;
thread_local bool has_context = false;
thread_local int open_ranges = 0;
std::recursive_mutex turn;

// A context is the number of its device, plus one.
int get_context(void** context) {
  *context = std::bit_cast<void*>(std::intptr_t{has_context ? selected_device + 1 : 0});
  return 0;
}

int set_context(void* context) {
  has_context = context != nullptr;
  selected_device = has_context ? static_cast<int>(std::bit_cast<std::intptr_t>(context)) - 1 : 0;
  return 0;
}

int setting(const char* name, int otherwise) {
  const char* text = std::getenv(name);  // NOLINT(concurrency-mt-unsafe)
  return text != nullptr ? std::stoi(text) : otherwise;
}

}  // namespace

Machine& machine() {
  static Machine instance{setting("EMULATOR_DEVICES", 1),
                          static_cast<std::size_t>(setting("EMULATOR_MEMORY_MIB", 1024)),
                          static_cast<Order>(setting("EMULATOR_ORDER", static_cast<int>(Order::kShuffled))),
                          setting("EMULATOR_WRONG_RESULTS", 0) != 0,
                          static_cast<GraphFault>(setting("EMULATOR_GRAPH_FAULT", 0)),
                          setting("EMULATOR_DRIVER", 13000)};
  return instance;
}

Counters& counters() {
  static Counters instance;
  return instance;
}

void fault(const char* what) {
  for (const std::string_view part : {"emulator: ", what, "\n"}) {
    if (write(STDERR_FILENO, part.data(), part.size()) < 0) break;
  }
  std::abort();
}

cudaError_t fail(cudaError_t error) { return last_error = error; }
int current_device() { return selected_device; }

Call::Call() : turn_(turn) {
  has_context = true;
  counters().contexts.insert(selected_device);
}

}  // namespace emulator

using namespace emulator;

cudaError_t cudaGetLastError() { return std::exchange(last_error, cudaSuccess); }

const char* cudaGetErrorString(cudaError_t error) {
  if (error == cudaErrorMemoryAllocation) return "out of memory";
  if (error == cudaErrorNoDevice) return "no CUDA-capable device is detected";
  if (error == cudaErrorInsufficientDriver) return "the driver is older than the runtime";
  return error == cudaSuccess ? "no error" : "invalid call";
}

cudaError_t cudaDriverGetVersion(int* version) {
  *version = machine().devices < 0 ? 11000 : machine().driver;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceCount(int* count) {
  if (machine().devices <= 0) return fail(machine().devices < 0 ? cudaErrorInsufficientDriver : cudaErrorNoDevice);
  *count = machine().devices;
  return cudaSuccess;
}

cudaError_t cudaGetDevice(int* device) {
  *device = selected_device;
  return cudaSuccess;
}

cudaError_t cudaSetDevice(int device) {
  if (device < 0 || device >= machine().devices) return fail(cudaErrorInvalidDevice);
  selected_device = device;
  const Call call;
  return cudaSuccess;
}

cudaError_t cudaGetDriverEntryPointByVersion(const char* name, void** function, unsigned /*version*/,
                                             unsigned long long /*flags*/) {
  *function = std::string_view(name) == "cuCtxGetCurrent"   ? reinterpret_cast<void*>(get_context)
              : std::string_view(name) == "cuCtxSetCurrent" ? reinterpret_cast<void*>(set_context)
                                                            : nullptr;
  return cudaSuccess;
}

cudaError_t cudaGetDeviceProperties(cudaDeviceProp* properties, int device) {
  if (device < 0 || device >= machine().devices) return fail(cudaErrorInvalidDevice);
  *properties = {"Emulator (its times mean nothing)", machine().memory_mib << 20, 8, 9};
  return cudaSuccess;
}

int nvtxRangePushA(const char* name) {
  const std::lock_guard lock(turn);
  counters().ranges.insert(name);
  ++counters().open_ranges;
  return open_ranges++;
}

int nvtxRangePop() {
  const std::lock_guard lock(turn);
  if (open_ranges == 0) fault("an NVTX range ends that never began on this thread");
  --counters().open_ranges;
  return --open_ranges;
}
