// All that the core asks of the operating system. It is written for Linux and for Windows.
#pragma once

#include <cstddef>
#include <string>

namespace eddyline {

inline constexpr std::size_t kHugePage = std::size_t{2} << 20;

/// The cores on which this process may run.
int usable_cores();

/// "CPU" if the system does not tell.
std::string processor_name();

/// It changes in a forked child.
int process_id();

/// Asks for large pages under this block, where the system gives them to an ordinary process.
void prefer_huge_pages(void* memory, std::size_t bytes);

}  // namespace eddyline
