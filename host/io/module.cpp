#include "io/module.hpp"

#include <dlfcn.h>

#include <filesystem>

#include "eddyline/compute.hpp"

namespace eddyline::io {

void* load_symbol(const char* module, const char* symbol, const std::string& purpose) {
  Dl_info library{};
  dladdr(version(), &library);  // that text lies in libeddyline
  const auto path = std::filesystem::path(library.dli_fname).replace_filename(module);
  // Open MPI's own plug-ins need its symbols. Any other module's would displace those of a Python package's libraries.
  void* handle = dlopen(path.c_str(), RTLD_NOW | (path.stem() == "libeddyline_mpi" ? RTLD_GLOBAL : RTLD_LOCAL));
  void* found = handle != nullptr ? dlsym(handle, symbol) : nullptr;
  if (found == nullptr)
    throw Error(purpose +
                " needs a part of Eddyline that does not load: " + dlerror());  // NOLINT(concurrency-mt-unsafe)
  return found;
}

}  // namespace eddyline::io
