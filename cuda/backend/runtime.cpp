#include "backend/runtime.hpp"

#include <unistd.h>

#include <atomic>

namespace eddyline::cuda {
namespace {

std::atomic<pid_t> started_in = 0;

std::string mebibytes(std::size_t bytes) { return std::to_string((bytes + (1U << 20) - 1) >> 20) + " MiB"; }

/// A function of the driver, which the runtime looks up so that nothing links to the driver's library.
template <class Function>
Function* driver_function(const char* name) {
  void* function = nullptr;
#if CUDART_VERSION >= 12050
  check(cudaGetDriverEntryPointByVersion(name, &function, 12000, cudaEnableDefault), "find the driver");
#else
  check(cudaGetDriverEntryPoint(name, &function, cudaEnableDefault), "find the driver");
#endif
  if (function == nullptr) throw BackendError(std::string("the NVIDIA driver lacks ") + name);
  return reinterpret_cast<Function*>(function);
}

struct Contexts {
  int (*get_current)(void**) = driver_function<int(void**)>("cuCtxGetCurrent");
  int (*set_current)(void*) = driver_function<int(void*)>("cuCtxSetCurrent");
};

const Contexts& contexts() {
  static const Contexts functions;
  return functions;
}

}  // namespace

int driver_version() {
  int version = 0;
  return cudaDriverGetVersion(&version) == cudaSuccess ? version : 0;
}

void note_cuda_started() { started_in = getpid(); }

void refuse_forked_child() {
  if (started_in != 0 && started_in != getpid())
    throw BackendError("CUDA does not work in a process that was forked after it had started; spawn the process");
}

DeviceScope::DeviceScope(int device) {
  refuse_forked_child();
  if (contexts().get_current(&previous_) != 0) previous_ = nullptr;
  check(cudaSetDevice(device), "select the device");
}

DeviceScope::~DeviceScope() { contexts().set_current(previous_); }

Stream make_stream() {
  cudaStream_t stream = nullptr;
  check(cudaStreamCreateWithFlags(&stream, cudaStreamNonBlocking), "create a stream");
  return Stream(stream);
}

Event make_event() {
  cudaEvent_t event = nullptr;
  check(cudaEventCreateWithFlags(&event, cudaEventDisableTiming), "create an event");
  return Event(event);
}

DeviceMemory allocate_device(Queue& queue, std::size_t bytes) {
  void* memory = nullptr;
  const cudaError_t status = cudaMalloc(&memory, bytes);
  if (status == cudaErrorMemoryAllocation) {
    static_cast<void>(cudaGetLastError());
    std::size_t free = 0;
    std::size_t total = 0;
    check(cudaMemGetInfo(&free, &total), "measure the device's memory");
    throw OutOfMemory("out of device memory: the engine needs at least " + mebibytes(queue.allocated + bytes) +
                      "; its last " + mebibytes(bytes) + " did not fit in the " + mebibytes(free) + " left of " +
                      mebibytes(total));
  }
  check(status, "allocate device memory");
  queue.allocated += bytes;
  return DeviceMemory(memory);
}

PinnedMemory allocate_pinned(std::size_t bytes) {
  void* memory = nullptr;
  check(cudaMallocHost(&memory, bytes), ("pin " + mebibytes(bytes) + " of host memory").c_str());
  return PinnedMemory(memory);
}

void order(cudaStream_t leading, cudaStream_t waiting, cudaEvent_t event) {
  check(cudaEventRecord(event, leading), "record an event");
  check(cudaStreamWaitEvent(waiting, event, 0), "order two streams");
}

}  // namespace eddyline::cuda
