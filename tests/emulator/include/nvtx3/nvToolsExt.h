// NVTX ranges. The emulator checks that they nest, and keeps their names.
#pragma once

#pragma GCC visibility push(default)
int nvtxRangePushA(const char* name);  // NOLINT(readability-identifier-naming)
int nvtxRangePop();                    // NOLINT(readability-identifier-naming)
#pragma GCC visibility pop
