// What the two executors on host memory have in common.
#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cstring>
#include <new>
#include <string>

#include "core/compute/executor.hpp"

namespace eddyline {

class HostExecutor : public Executor {
 public:
  void* allocate(std::size_t words, std::uint32_t fill, int /*width*/) override {
    auto* memory = static_cast<std::uint32_t*>(::operator new(words * sizeof(fill), kAlignment, std::nothrow));
    allocated_ += words * sizeof(fill);
    if (memory == nullptr) {
      throw OutOfMemory("out of memory: the engine needs at least " + std::to_string(allocated_ >> 20) + " MiB");
    }
    prefer_huge_pages(memory, words * sizeof(fill));
    std::fill_n(memory, words, fill);
    return memory;
  }
  void release(void* memory) noexcept override { ::operator delete(memory, kAlignment); }
  void upload(void* to, const void* from, std::size_t bytes) override { std::memcpy(to, from, bytes); }
  void download(void* to, const void* from, std::size_t bytes) override { std::memcpy(to, from, bytes); }

 private:
  /// Stencils walk many rows at once, and with small pages each row costs an address translation.
  static void prefer_huge_pages([[maybe_unused]] void* memory, [[maybe_unused]] std::size_t bytes) {
#ifdef MADV_HUGEPAGE
    constexpr std::size_t kHugePage = std::size_t{2} << 20;
    if (std::align(kHugePage, kHugePage, memory, bytes) != nullptr)
      madvise(memory, bytes / kHugePage * kHugePage, MADV_HUGEPAGE);
#endif
  }

  static constexpr std::align_val_t kAlignment{64};
  std::size_t allocated_ = 0;
};

}  // namespace eddyline
