// What a back end that is loaded at run time exports. The module and the library must come from one build.
#pragma once

#include <string>

#include "core/compute/executor.hpp"

namespace eddyline {

struct BackendModule {
  const char* version;
  /// How many devices there are. With none, `reason` says why.
  int (*count_devices)(std::string& reason);
  std::unique_ptr<Executor> (*make_executor)(int device);
};

inline constexpr const char* kModuleSymbol = "eddyline_backend_module";

}  // namespace eddyline
