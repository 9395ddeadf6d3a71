#include "core/api/cuda_module.hpp"

#include <string>
#include <string_view>

#include "core/api/cuda_loader.hpp"
#include "core/compute/module.hpp"
#include "eddyline/compute.hpp"

namespace eddyline {
namespace {

struct Loaded {
  const BackendModule* module = nullptr;
  std::string failure;
  bool expected = true;  // whether the module should have loaded, so that the user must be told of a failure
};

Loaded load() {
  const std::filesystem::path path = cuda_module_path();
  if (path.empty()) return {nullptr, "there is no CUDA back end for this system", false};
  std::error_code ignored;
  if (!std::filesystem::exists(path, ignored))
    return {nullptr, "this build has no CUDA back end (" + path.string() + " is missing)", false};
  const OpenedModule opened = open_cuda_module(path, kModuleSymbol);
  if (opened.symbol == nullptr) {
    // A package may hold the module on a machine that has neither CUDA's libraries nor a driver, and so no use for it.
    if (opened.lacks_cuda && !has_nvidia_driver())
      return {nullptr, "no CUDA device: no NVIDIA driver is installed (and " + opened.failure + ")", false};
    return {nullptr, "the CUDA back end does not load: " + opened.failure};
  }
  const auto* module = static_cast<const BackendModule*>(opened.symbol);
  if (std::string_view(module->version) != version())
    return {nullptr, path.string() + " belongs to another version of Eddyline"};
  return {module, {}};
}

const Loaded& loaded_module() {
  static const Loaded kLoaded = load();
  return kLoaded;
}

}  // namespace

int cuda_device_count() {
  std::string reason;
  try {
    return loaded_module().module != nullptr ? loaded_module().module->count_devices(reason) : 0;
  } catch (const BackendError&) {
    return 0;
  }
}

std::unique_ptr<Executor> make_cuda_executor(int device) {
  const Loaded& loaded = loaded_module();
  if (!loaded.expected) throw NoDevice(loaded.failure);
  if (loaded.module == nullptr) throw BackendError(loaded.failure);
  std::string reason;
  const int devices = loaded.module->count_devices(reason);
  if (devices == 0) throw NoDevice("no CUDA device: " + reason);
  if (device >= devices) {
    throw BackendError("there is no CUDA device " + std::to_string(device) + ": they are numbered 0 to " +
                       std::to_string(devices - 1));
  }
  return loaded.module->make_executor(device);
}

}  // namespace eddyline
