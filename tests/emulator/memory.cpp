// Device memory. Each allocation has its own pages between two that are never accessible, and ends as close to the
// second as its alignment allows. Its pages open when device work first touches them, and close when that ends.
#include <sys/mman.h>

#include <algorithm>
#include <csignal>
#include <cstdlib>
#include <map>
#include <vector>

#include "internals.hpp"

namespace emulator {
namespace {

constexpr std::size_t kGuard = std::size_t{1} << 16;  // a multiple of any page size
constexpr std::size_t kAlignment = 256;
constexpr std::byte kGarbage{0xFF};            // NaN as a float, and out of range as an index
constexpr std::ptrdiff_t kCheckedLead = 4096;  // bytes before an allocation

struct Allocation {
  std::byte* pages;
  std::size_t page_bytes;
  std::byte* data;
  std::size_t bytes;
  int device;
  bool open = false;

  void protect(bool accessible) {
    mprotect(pages, page_bytes, accessible ? PROT_READ | PROT_WRITE : PROT_NONE);
    open = accessible;
  }
  bool slack_is_intact() const {
    const auto intact = [](const std::byte* from, const std::byte* to) {
      return from == to || (*from == kGarbage && std::memcmp(from, from + 1, to - from - 1) == 0);
    };
    return intact(data - std::min(data - pages, kCheckedLead), data) && intact(data + bytes, pages + page_bytes);
  }
};

struct Memory {
  std::map<const std::byte*, Allocation> device;  // by the start of the first guard
  std::map<const std::byte*, std::size_t> pinned;
  std::size_t used = 0;
  int depth = 0;  // of OnDevice
};

Memory& memory() {
  static auto* const instance = new Memory;  // outlives the executors of static objects
  return *instance;
}

Allocation* allocation_around(const void* address) {
  const auto* byte = static_cast<const std::byte*>(address);
  const auto after = memory().device.upper_bound(byte);
  if (after == memory().device.begin()) return nullptr;
  Allocation& found = std::prev(after)->second;
  return byte < found.pages + found.page_bytes + kGuard ? &found : nullptr;
}

bool is_pinned(const void* address) {
  const auto* byte = static_cast<const std::byte*>(address);
  const auto after = memory().pinned.upper_bound(byte);
  return after != memory().pinned.begin() && byte < std::prev(after)->first + std::prev(after)->second;
}

void on_segmentation_fault(int /*signal*/, siginfo_t* info, void* /*context*/) {
  Allocation* allocation = allocation_around(info->si_addr);
  if (allocation == nullptr) fault("access to memory that is not allocated");
  if (memory().depth == 0) fault("the host touched device memory");
  if (allocation->open) fault("overrun of device memory");
  allocation->protect(true);
}

std::size_t round_up(std::size_t bytes, std::size_t unit) { return (bytes + unit - 1) / unit * unit; }

void spoil(void* download, std::size_t bytes) {
  for (std::size_t k = 0; k < bytes / sizeof(float); ++k) static_cast<float*>(download)[k] *= 1.01F;
}

}  // namespace

OnDevice::OnDevice() {
  if (memory().depth++ > 0) return;
  struct sigaction action {};
  action.sa_sigaction = on_segmentation_fault;
  action.sa_flags = SA_SIGINFO;
  sigaction(SIGSEGV, &action, nullptr);
}

OnDevice::~OnDevice() {
  if (--memory().depth > 0) return;
  for (auto& [start, allocation] : memory().device) {
    if (!allocation.open) continue;
    if (!allocation.slack_is_intact()) fault("overrun of device memory");
    allocation.protect(false);
  }
}

bool is_device_range(const void* address, std::size_t bytes) {
  const Allocation* found = allocation_around(address);
  const auto* byte = static_cast<const std::byte*>(address);
  return found != nullptr && byte >= found->data && byte + bytes <= found->data + found->bytes;
}

std::size_t device_bytes_in_use() { return memory().used; }

}  // namespace emulator

using namespace emulator;

cudaError_t cudaMalloc(void** pointer, std::size_t bytes) {
  const emulator::Call call;
  if (capturing()) return fail(cudaErrorStreamCaptureUnsupported);
  if (memory().used + bytes > machine().memory_mib << 20) return fail(cudaErrorMemoryAllocation);
  const std::size_t page_bytes = round_up(bytes, kGuard);
  void* mapped = mmap(nullptr, page_bytes + 2 * kGuard, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (mapped == MAP_FAILED) return fail(cudaErrorMemoryAllocation);  // NOLINT(performance-no-int-to-ptr)
  std::byte* pages = static_cast<std::byte*>(mapped) + kGuard;
  Allocation& allocation = memory().device[pages - kGuard] = {
      pages, page_bytes, pages + page_bytes - round_up(bytes, kAlignment), bytes, current_device()};
  if (!machine().dry_run) {
    const OnDevice access;
    allocation.protect(true);
    std::fill_n(pages, page_bytes, kGarbage);
  }
  memory().used += bytes;
  ++counters().allocations;
  *pointer = allocation.data;
  return cudaSuccess;
}

// Freeing does not wait for the streams here, though it may on a device: pending work on freed memory must show.
cudaError_t cudaFree(void* pointer) {
  const emulator::Call call;
  if (capturing()) return fail(cudaErrorStreamCaptureUnsupported);
  const Allocation* found = allocation_around(pointer);
  if (found == nullptr || found->data != pointer) fault("cudaFree of a pointer that cudaMalloc did not return");
  const Allocation allocation = *found;
  memory().device.erase(allocation.pages - kGuard);
  memory().used -= allocation.bytes;
  munmap(allocation.pages - kGuard, allocation.page_bytes + 2 * kGuard);
  return cudaSuccess;
}

cudaError_t cudaMallocHost(void** pointer, std::size_t bytes) {
  const emulator::Call call;
  if (capturing()) return fail(cudaErrorStreamCaptureUnsupported);
  auto* pinned = new std::byte[bytes];
  if (!machine().dry_run) std::fill_n(pinned, bytes, kGarbage);
  memory().pinned[pinned] = bytes;
  ++counters().allocations;
  *pointer = pinned;
  return cudaSuccess;
}

cudaError_t cudaFreeHost(void* pointer) {
  const emulator::Call call;
  if (memory().pinned.erase(static_cast<std::byte*>(pointer)) == 0) fault("cudaFreeHost of memory that is not pinned");
  delete[] static_cast<std::byte*>(pointer);
  return cudaSuccess;
}

cudaError_t cudaHostRegister(void* pointer, std::size_t bytes, unsigned /*flags*/) {
  const emulator::Call call;
  if (capturing()) return fail(cudaErrorStreamCaptureUnsupported);
  const auto* first = static_cast<const std::byte*>(pointer);
  if (bytes == 0) return fail(cudaErrorInvalidValue);
  if (is_pinned(first) || is_pinned(first + bytes - 1)) return fail(cudaErrorHostMemoryAlreadyRegistered);
  memory().pinned[first] = bytes;
  ++counters().allocations;
  return cudaSuccess;
}

cudaError_t cudaHostUnregister(void* pointer) {
  const emulator::Call call;
  if (memory().pinned.erase(static_cast<std::byte*>(pointer)) == 0)
    fault("cudaHostUnregister of memory that is not pinned");
  return cudaSuccess;
}

cudaError_t cudaMemGetInfo(std::size_t* free, std::size_t* total) {
  const emulator::Call call;
  *total = machine().memory_mib << 20;
  *free = *total - memory().used;
  return cudaSuccess;
}

cudaError_t cudaPointerGetAttributes(cudaPointerAttributes* attributes, const void* pointer) {
  const emulator::Call call;
  if (is_device_range(pointer, 1)) {
    *attributes = {cudaMemoryTypeDevice, allocation_around(pointer)->device};
  } else {
    *attributes = {is_pinned(pointer) ? cudaMemoryTypeHost : cudaMemoryTypeUnregistered, -1};
  }
  return cudaSuccess;
}

// With pinned memory the copy happens when the stream gets there. Other host memory is read at once, or waited for.
cudaError_t cudaMemcpyAsync(void* to, const void* from, std::size_t bytes, cudaMemcpyKind kind, cudaStream_t stream) {
  const emulator::Call call;
  const bool up = kind == cudaMemcpyHostToDevice;
  const void* host = up ? from : to;
  if (!is_device_range(up ? to : from, bytes) || allocation_around(host) != nullptr) return fail(cudaErrorInvalidValue);
  if (is_pinned(host) && !is_pinned(static_cast<const std::byte*>(host) + bytes - 1))
    return fail(cudaErrorInvalidValue);
  ++(up ? counters().uploads : counters().downloads);
  (up ? counters().uploaded_bytes : counters().downloaded_bytes) += bytes;
  if (machine().dry_run) return cudaSuccess;
  if (up && !is_pinned(from)) {
    const auto* first = static_cast<const std::byte*>(from);
    return enqueue(stream,
                   [to, copy = std::vector(first, first + bytes)] { std::memcpy(to, copy.data(), copy.size()); });
  }
  const cudaError_t status = enqueue(stream, [=] {
    std::memcpy(to, from, bytes);
    if (!up && machine().wrong_results) spoil(to, bytes);
  });
  return status != cudaSuccess || is_pinned(host) ? status : cudaStreamSynchronize(stream);
}
