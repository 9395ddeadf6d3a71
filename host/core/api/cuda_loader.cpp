#include "core/api/cuda_loader.hpp"

#ifdef _WIN32
#include <windows.h>
#elif defined(__linux__)
#include <dlfcn.h>
#include <glob.h>
#endif

#include <algorithm>
#include <cstdlib>
#include <sstream>
#include <vector>

namespace eddyline {

#ifdef _WIN32

std::filesystem::path cuda_module_path() {
  constexpr DWORD kLongestPath = 32768;
  HMODULE self = nullptr;
  GetModuleHandleExW(GET_MODULE_HANDLE_EX_FLAG_FROM_ADDRESS | GET_MODULE_HANDLE_EX_FLAG_UNCHANGED_REFCOUNT,
                     reinterpret_cast<const wchar_t*>(&cuda_module_path), &self);
  std::wstring name(kLongestPath, L'\0');
  name.resize(GetModuleFileNameW(self, name.data(), kLongestPath));
  return std::filesystem::path(name).replace_filename("libeddyline_cuda.dll");
}

/// NVIDIA's DLLs are sought beside the module, and on the PATH, to which the toolkit's installer adds them. Windows's
/// usual search would also take any that lie in the current folder, among the user's data.
OpenedModule open_cuda_module(const std::filesystem::path& path, const char* symbol) {
  const wchar_t* list = _wgetenv(L"PATH");
  std::wistringstream entries(list != nullptr ? list : L"");
  std::vector<DLL_DIRECTORY_COOKIE> added;
  for (std::wstring entry; std::getline(entries, entry, L';');) {
    if (!std::filesystem::path(entry).is_absolute()) continue;
    if (const DLL_DIRECTORY_COOKIE folder = AddDllDirectory(entry.c_str())) added.push_back(folder);
  }
  DWORD error_mode = 0;
  SetThreadErrorMode(SEM_FAILCRITICALERRORS, &error_mode);  // or a damaged file would stop a job with a dialog
  const HMODULE handle =
      LoadLibraryExW(path.c_str(), nullptr, LOAD_LIBRARY_SEARCH_DLL_LOAD_DIR | LOAD_LIBRARY_SEARCH_DEFAULT_DIRS);
  const FARPROC found = handle != nullptr ? GetProcAddress(handle, symbol) : nullptr;
  const auto status = static_cast<int>(GetLastError());
  SetThreadErrorMode(error_mode, nullptr);
  std::ranges::for_each(added, RemoveDllDirectory);
  if (found != nullptr) return {reinterpret_cast<const void*>(found)};
  if (status == ERROR_MOD_NOT_FOUND)
    return {nullptr, "NVIDIA's CUDA Toolkit 13 is not on the PATH: install it, or choose the back end cpu", true};
  return {nullptr, path.string() + " gives the error " + std::to_string(status) + " of Windows: unpack the zip again"};
}

bool has_nvidia_driver() { return LoadLibraryExW(L"nvcuda.dll", nullptr, LOAD_LIBRARY_SEARCH_SYSTEM32) != nullptr; }

#elif defined(__linux__)

namespace {

/// Patterns for the folders into which pip installs: the one that holds Eddyline's own wheel, and those of the Python
/// environments in use.
std::vector<std::string> package_folders(const std::filesystem::path& module) {
  const auto variable = [](const char* name) {
    const char* value = secure_getenv(name);
    return std::string(value != nullptr ? value : "");
  };
  std::vector<std::string> folders{module.parent_path() / ".."};
  const auto add = [&](const std::string& list, const char* below) {
    std::istringstream entries(list);
    for (std::string entry; std::getline(entries, entry, ':');) {
      if (entry.starts_with('/')) folders.push_back(entry + below);
    }
  };
  add(variable("PYTHONPATH"), "");
  add(variable("VIRTUAL_ENV") + ":" + variable("CONDA_PREFIX"), "/lib*/python3*/site-packages");
  add(variable("PATH"), "/../lib*/python3*/*-packages");
  add(variable("HOME"), "/.local/lib/python3*/site-packages");
  return folders;
}

/// Opens a library. Those of NVIDIA's that the loader misses are taken from pip's `nvidia` folders, where PyTorch, JAX
/// and CuPy bring them. On failure it gives null, and sets `error`.
void* open_with_needs(const std::string& library, const std::vector<std::string>& folders, std::string& error) {
  for (std::string tried;;) {
    if (void* handle = dlopen(library.c_str(), RTLD_NOW | RTLD_LOCAL)) return handle;
    error = dlerror();  // NOLINT(concurrency-mt-unsafe)
    const std::string missing = error.substr(0, error.find(':'));
    if (missing == tried || !(missing.starts_with("libcu") || missing.starts_with("libnv"))) return nullptr;
    tried = missing;
    const auto holds_it = [&](const std::string& folder) {
      glob_t found{};
      const auto pattern = std::filesystem::path(folder) / "nvidia/*/lib" / missing;
      glob(pattern.c_str(), 0, nullptr, &found);  // NOLINT(concurrency-mt-unsafe)
      const std::string first = found.gl_pathc > 0 ? found.gl_pathv[0] : "";
      globfree(&found);
      return !first.empty() && open_with_needs(first, folders, error) != nullptr;
    };
    if (std::ranges::none_of(folders, holds_it)) return nullptr;
  }
}

}  // namespace

std::filesystem::path cuda_module_path() {
  Dl_info self{};
  dladdr(reinterpret_cast<const void*>(&package_folders), &self);
  return std::filesystem::path(self.dli_fname != nullptr ? self.dli_fname : "").replace_filename("libeddyline_cuda.so");
}

OpenedModule open_cuda_module(const std::filesystem::path& path, const char* symbol) {
  std::string error;
  void* handle = open_with_needs(path, package_folders(path), error);
  if (handle == nullptr) return {nullptr, error, error.starts_with("libcu")};
  return {dlsym(handle, symbol), "it lacks its entry point"};
}

bool has_nvidia_driver() { return dlopen("libcuda.so.1", RTLD_LAZY | RTLD_LOCAL) != nullptr; }

#else  // CUDA exists for no other system

std::filesystem::path cuda_module_path() { return {}; }
OpenedModule open_cuda_module(const std::filesystem::path& /*path*/, const char* /*symbol*/) { return {}; }
bool has_nvidia_driver() { return false; }

#endif

}  // namespace eddyline
