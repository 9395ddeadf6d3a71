// What the loading of the CUDA module asks of the operating system.
#pragma once

#include <filesystem>
#include <string>

namespace eddyline {

/// Where the module lies if it was built: beside this library, so that the two always belong together.
std::filesystem::path cuda_module_path();

struct OpenedModule {
  const void* symbol = nullptr;
  std::string failure{};    // if there is no symbol
  bool lacks_cuda = false;  // the cause is that one of NVIDIA's libraries is missing
};

/// The module is never unloaded.
OpenedModule open_cuda_module(const std::filesystem::path& path, const char* symbol);

bool has_nvidia_driver();

}  // namespace eddyline
