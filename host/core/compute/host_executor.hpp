// What the two executors on host memory have in common.
#pragma once

#include <algorithm>
#include <cstdlib>
#include <cstring>
#include <string>

#include "core/base/system.hpp"
#include "core/compute/executor.hpp"

namespace eddyline {

class HostExecutor : public Executor {
 public:
  /// Zeros come from calloc, whose pages take no memory until they are written. An ordinary pair never touches the
  /// planes of the static layer.
  void* allocate(std::size_t words, std::uint32_t fill, int /*width*/) override {
    const std::size_t bytes = words * sizeof(fill);
    auto* block = static_cast<std::byte*>(std::calloc(bytes + kAlignment, 1));
    allocated_ += bytes;
    if (block == nullptr) {
      throw OutOfMemory("out of memory: the engine needs at least " + std::to_string(allocated_ >> 20) + " MiB");
    }
    std::byte* memory = block + kAlignment - reinterpret_cast<std::uintptr_t>(block) % kAlignment;
    memory[-1] = static_cast<std::byte>(memory - block);
    // Stencils walk many rows at once, and with small pages each row costs an address translation.
    prefer_huge_pages(memory, bytes);
    if (fill != 0) std::fill_n(reinterpret_cast<std::uint32_t*>(memory), words, fill);
    return memory;
  }
  void release(void* memory) noexcept override {
    auto* bytes = static_cast<std::byte*>(memory);
    std::free(bytes - static_cast<std::size_t>(bytes[-1]));
  }
  void upload(void* to, const void* from, std::size_t bytes) override { std::memcpy(to, from, bytes); }
  void download(void* to, const void* from, std::size_t bytes) override { std::memcpy(to, from, bytes); }

 private:
  static constexpr std::size_t kAlignment = 64;
  std::size_t allocated_ = 0;
};

}  // namespace eddyline
