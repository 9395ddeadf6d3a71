// An engine allocates when it is made, and never for a pair.
#include <atomic>
#include <cerrno>
#include <cstdlib>

#include "support.hpp"

namespace {

std::atomic<int> allocations;

}  // namespace

// glibc lets a program replace these, and every other way to allocate goes through them.
// NOLINTBEGIN(bugprone-reserved-identifier, readability-identifier-naming,
// readability-inconsistent-declaration-parameter-name)
extern "C" {
void* __libc_malloc(std::size_t bytes);
void* __libc_calloc(std::size_t number, std::size_t bytes);
void* __libc_realloc(void* memory, std::size_t bytes);
void* __libc_memalign(std::size_t alignment, std::size_t bytes);

__attribute__((visibility("default"))) void* malloc(std::size_t bytes) noexcept {
  ++allocations;
  return __libc_malloc(bytes);
}
__attribute__((visibility("default"))) void* aligned_alloc(std::size_t alignment, std::size_t bytes) noexcept {
  ++allocations;
  return __libc_memalign(alignment, bytes);
}
__attribute__((visibility("default"))) void* calloc(std::size_t number, std::size_t bytes) noexcept {
  ++allocations;
  return __libc_calloc(number, bytes);
}
__attribute__((visibility("default"))) void* realloc(void* memory, std::size_t bytes) noexcept {
  ++allocations;
  return __libc_realloc(memory, bytes);
}
__attribute__((visibility("default"))) int posix_memalign(void** memory, std::size_t alignment,
                                                          std::size_t bytes) noexcept {
  *memory = aligned_alloc(alignment, bytes);
  return *memory != nullptr ? 0 : ENOMEM;
}
}
// NOLINTEND(bugprone-reserved-identifier, readability-identifier-naming,
// readability-inconsistent-declaration-parameter-name)

namespace eddyline::test {
namespace {

TEST(Allocation, OnlyWhenTheEngineIsMade) {
  const Pair pair = particle_pair(FlowKind::kVortex, 3, {.size = {200, 160}});
  measure(pair);  // the thread runtime starts its pool once in a process
  for (const Variant& variant : variants()) {
    allocations = 0;
    PivEngine engine(pair.a.size, variant.settings, kCpu);
    EXPECT_GT(allocations.exchange(0), 10);
    engine.process(pair.a.view(), pair.b.view());
    engine.process(pair.b.view(), pair.a.view());
    for (const auto* next : {&pair.b, &pair.a, &pair.b}) engine.process_next(next->view());
    EXPECT_EQ(allocations.load(), 0) << variant;
  }
}

}  // namespace
}  // namespace eddyline::test
