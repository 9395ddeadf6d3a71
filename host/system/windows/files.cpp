#include "system/files.hpp"

#include <fcntl.h>
#include <io.h>

#include <array>
#include <cstring>
#include <limits>
#include <memory>
#include <regex>
#include <vector>

#include "system/folders.hpp"
#include "system/windows/win32.hpp"

namespace eddyline::os {
namespace {

constexpr DWORD kShareAll = FILE_SHARE_READ | FILE_SHARE_WRITE | FILE_SHARE_DELETE;

HANDLE handle_of(std::intptr_t number) { return reinterpret_cast<HANDLE>(number); }

HANDLE open_handle(const Path& path, DWORD access, DWORD disposition, DWORD flags = 0, DWORD share = kShareAll) {
  HANDLE handle = CreateFileW(path.c_str(), access, share, nullptr, disposition, flags, nullptr);
  if (handle == INVALID_HANDLE_VALUE) fail();
  return handle;
}

/// A file or folder that exists, or null.
std::unique_ptr<void, decltype(&CloseHandle)> open_existing(const Path& path, DWORD access, DWORD share = kShareAll) {
  HANDLE handle = open_handle(path, access, OPEN_EXISTING, FILE_FLAG_BACKUP_SEMANTICS, share);
  return {handle == INVALID_HANDLE_VALUE ? nullptr : handle, CloseHandle};
}

OVERLAPPED offset(std::uint64_t at) {
  OVERLAPPED place{};
  place.Offset = static_cast<DWORD>(at);
  place.OffsetHigh = static_cast<DWORD>(at >> 32);
  return place;
}

std::int64_t joined(DWORD high, DWORD low) { return static_cast<std::int64_t>(std::uint64_t{high} << 32 | low); }

/// The disk's number and the file's.
std::optional<std::pair<DWORD, std::int64_t>> identity_of(HANDLE file) {
  BY_HANDLE_FILE_INFORMATION facts{};
  if (!GetFileInformationByHandle(file, &facts)) return std::nullopt;
  return std::pair(facts.dwVolumeSerialNumber, joined(facts.nFileIndexHigh, facts.nFileIndexLow));
}

/// With slashes, which Windows takes too, and which the pages and the stored names expect.
std::wstring with_slashes(std::wstring name) {
  std::ranges::replace(name, L'\\', L'/');
  return name;
}

/// The name of something that exists, past its links and in the disk's own spelling; or an empty one.
std::wstring final_name(const Path& path) {
  const auto file = open_existing(path, 0);
  std::wstring name(kLongestPath, L'\0');
  const DWORD length = file ? GetFinalPathNameByHandleW(file.get(), name.data(), kLongestPath, 0) : 0;
  // Some virtual disks know no final names.
  if (length == 0 || length >= kLongestPath) return file ? path.native() : std::wstring();
  name.resize(length);
  if (name.starts_with(LR"(\\?\UNC\)")) return with_slashes(L'\\' + name.substr(7));
  return with_slashes(name.starts_with(LR"(\\?\)") ? name.substr(4) : name);
}

/// Unlike MoveFileEx, this replaces a file that is open. It needs NTFS.
bool replace_as_posix(const Path& from, const Path& to) {
  constexpr auto kRenameInfoEx = static_cast<FILE_INFO_BY_HANDLE_CLASS>(22);
  constexpr DWORD kReplaceAsPosix = 0x1 | 0x2;  // FILE_RENAME_FLAG_REPLACE_IF_EXISTS and _POSIX_SEMANTICS
  std::wstring name = os::absolute(to).native();
  std::ranges::replace(name, L'/', L'\\');
  std::vector<char> bytes(sizeof(FILE_RENAME_INFO) + name.size() * sizeof(wchar_t));
  auto* request = reinterpret_cast<FILE_RENAME_INFO*>(bytes.data());
  std::memcpy(bytes.data(), &kReplaceAsPosix, sizeof(kReplaceAsPosix));  // MinGW does not name this member yet
  request->FileNameLength = static_cast<DWORD>(name.size() * sizeof(wchar_t));
  std::memcpy(&bytes[offsetof(FILE_RENAME_INFO, FileName)], name.data(), request->FileNameLength);
  const auto file = open_existing(from, DELETE);
  return file && SetFileInformationByHandle(file.get(), kRenameInfoEx, request, static_cast<DWORD>(bytes.size()));
}

}  // namespace

std::string last_error() {
  if (errno == EBUSY) return "another program has it open";
  if (errno == EILSEQ) return "Windows does not allow this name";
  return std::generic_category().message(errno);
}

bool is_out_of_room() { return errno == ENOSPC || errno == EFBIG; }

File::File(const Path& path, Mode mode) {
  constexpr std::array<DWORD, 4> kAccess{GENERIC_READ, GENERIC_WRITE, GENERIC_READ | GENERIC_WRITE, GENERIC_WRITE};
  constexpr std::array<DWORD, 4> kDisposition{OPEN_EXISTING, OPEN_EXISTING, OPEN_ALWAYS, CREATE_NEW};
  const DWORD flags = mode == kUpdate || mode == kCreate ? FILE_FLAG_OPEN_REPARSE_POINT : 0;
  handle_ = reinterpret_cast<std::intptr_t>(open_handle(path, kAccess.at(mode), kDisposition.at(mode), flags));
}

File::~File() {
  if (is_open()) CloseHandle(handle_of(handle_));
}

bool File::is_at(const Path& path) const {
  const auto named = open_existing(path, 0);
  return named && identity_of(named.get()) == identity_of(handle_of(handle_));
}

std::uint64_t File::size() const {
  LARGE_INTEGER size{};
  GetFileSizeEx(handle_of(handle_), &size);
  return size.QuadPart;
}

std::int64_t File::read(std::uint64_t at, void* to, std::size_t length) const {
  OVERLAPPED place = offset(at);
  DWORD got = 0;
  const bool good = ReadFile(handle_of(handle_), to, one_transfer(length), &got, &place) ||
                    GetLastError() == ERROR_HANDLE_EOF || fail();
  return good ? std::int64_t{got} : -1;
}

bool File::write(std::uint64_t at, std::string_view bytes) const {
  while (!bytes.empty()) {
    OVERLAPPED place = offset(at);
    DWORD written = 0;
    if (!WriteFile(handle_of(handle_), bytes.data(), one_transfer(bytes.size()), &written, &place)) return fail();
    if (written == 0) return fail(ERROR_DISK_FULL);
    bytes.remove_prefix(written);
    at += written;
  }
  return true;
}

bool File::resize(std::uint64_t size) const {
  FILE_END_OF_FILE_INFO end{};
  end.EndOfFile.QuadPart = static_cast<std::int64_t>(size);
  return SetFileInformationByHandle(handle_of(handle_), FileEndOfFileInfo, &end, sizeof(end)) || fail();
}

bool File::reserve(std::uint64_t /*begin*/, std::uint64_t end) const {
  FILE_ALLOCATION_INFO room{};
  room.AllocationSize.QuadPart = static_cast<std::int64_t>(std::max(end, size()));  // less would cut the file
  if (SetFileInformationByHandle(handle_of(handle_), FileAllocationInfo, &room, sizeof(room))) return true;
  fail();
  if (!is_out_of_room()) errno = EOPNOTSUPP;
  return false;
}

void File::start_sync(std::uint64_t /*at*/, std::uint64_t /*length*/) const {}  // Windows starts within seconds anyway

bool File::sync() const { return FlushFileBuffers(handle_of(handle_)) || fail(); }

File::Lock File::try_lock() const {
  OVERLAPPED start{};
  if (LockFileEx(handle_of(handle_), LOCKFILE_EXCLUSIVE_LOCK | LOCKFILE_FAIL_IMMEDIATELY, 0, 1, 0, &start))
    return Lock::kTaken;
  return GetLastError() == ERROR_LOCK_VIOLATION ? Lock::kHeldByAnother : Lock::kUnsupported;
}

void File::take_turn() const {
  OVERLAPPED start{};
  LockFileEx(handle_of(handle_), LOCKFILE_EXCLUSIVE_LOCK, 0, 1, 0, &start);
}

void File::end_turn() const { UnlockFile(handle_of(handle_), 0, 0, 1, 0); }

std::FILE* create_stream(const Path& path) {
  HANDLE file = open_handle(path, GENERIC_WRITE, CREATE_NEW, FILE_FLAG_OPEN_REPARSE_POINT);
  if (file == INVALID_HANDLE_VALUE) return nullptr;
  return _fdopen(_open_osfhandle(reinterpret_cast<std::intptr_t>(file), _O_WRONLY | _O_BINARY), "wb");
}

bool sync_stream(std::FILE* stream) {
  return std::fflush(stream) == 0 && (FlushFileBuffers(handle_of(_get_osfhandle(_fileno(stream)))) || fail());
}

void sync_folder(const Path& folder) {
  if (const auto handle = open_existing(folder, GENERIC_WRITE)) FlushFileBuffers(handle.get());
}

Path name_without_backslash(const Path& path, File& /*held*/) { return with_slashes(path.native()); }

void drop_lock(int descriptor) { UnlockFile(handle_of(_get_osfhandle(descriptor)), 0, 0, MAXDWORD, MAXDWORD); }

std::uint64_t file_size_limit() { return std::numeric_limits<std::uint64_t>::max(); }

bool replace_file(const Path& from, const Path& to) {
  // A virus scanner or the indexer holds a new file for a moment. More tries outwait a slower one, and delay the error
  // for a file that is open in an editor.
  constexpr int kTries = 20;
  constexpr DWORD kPauseMilliseconds = 50;
  for (int tries = 1;; ++tries) {
    if (MoveFileExW(from.c_str(), to.c_str(), MOVEFILE_REPLACE_EXISTING)) return true;
    const DWORD status = GetLastError();
    if (status != ERROR_ACCESS_DENIED && status != ERROR_SHARING_VIOLATION) return fail(status);
    if (replace_as_posix(from, to)) return true;
    if (tries == kTries) return is_writable(to) || errno == ENOENT ? fail(ERROR_SHARING_VIOLATION) : false;
    Sleep(kPauseMilliseconds);
  }
}

void remove_file(const wchar_t* name) { DeleteFileW(name); }

bool is_writable(const Path& path) { return open_existing(path, GENERIC_WRITE) != nullptr; }

/// Windows refuses to open a file on the condition that nobody writes to it, if somebody does.
std::optional<bool> is_being_written(const Path& path) {
  if (open_existing(path, GENERIC_READ, FILE_SHARE_READ | FILE_SHARE_DELETE)) return false;
  return errno == EBUSY ? std::optional(true) : std::nullopt;
}

std::optional<FileFacts> facts_of(const Path& path) {
  const auto file = open_existing(path, FILE_READ_ATTRIBUTES);
  BY_HANDLE_FILE_INFORMATION facts{};
  FILE_BASIC_INFO times{};
  if (!file || !GetFileInformationByHandle(file.get(), &facts) ||
      !GetFileInformationByHandleEx(file.get(), FileBasicInfo, &times, sizeof(times)))
    return std::nullopt;
  const auto nanoseconds = [](LARGE_INTEGER ticks) {
    constexpr std::int64_t kTicksBefore1970 = 116'444'736'000'000'000;  // of 100 ns, since 1601
    return 100 * std::max<std::int64_t>(ticks.QuadPart - kTicksBefore1970, 0);
  };
  const std::int64_t written = nanoseconds(times.LastWriteTime);
  const std::int64_t touched = nanoseconds(times.ChangeTime);  // which FAT does not keep
  return FileFacts{joined(facts.nFileSizeHigh, facts.nFileSizeLow), written, touched > 0 ? touched : written,
                   joined(facts.nFileIndexHigh, facts.nFileIndexLow)};
}

Path absolute(const Path& path) {
  std::wstring name(kLongestPath, L'\0');
  const DWORD length = GetFullPathNameW(path.empty() ? L"." : path.c_str(), kLongestPath, name.data(), nullptr);
  return length == 0 || length >= kLongestPath ? path : Path(with_slashes(name.substr(0, length)));
}

Path resolved(const Path& path) {
  // Windows removes each ".." before it follows any link, so only the part that exists needs resolving.
  const std::wstring whole = os::absolute(path).native();
  std::size_t existing = whole.size();
  std::wstring name;
  while ((name = final_name(whole.substr(0, existing))).empty()) {
    const std::size_t slash = existing < 2 ? std::wstring::npos : whole.rfind(L'/', existing - 2);
    if (slash == std::wstring::npos) return {};
    existing = slash + 1;
  }
  if (existing < whole.size() && !name.ends_with(L'/')) name += L'/';
  name += whole.substr(existing);
  // A share that has a drive's letter keeps it.
  if (whole.size() > 2 && whole[1] == L':' && name.starts_with(L"//")) {
    std::wstring share = final_name(whole.substr(0, 3));
    if (!share.ends_with(L'/')) share += L'/';
    if (share.size() > 1 && (name + L'/').starts_with(share))
      name = whole.substr(0, 3) + name.substr(std::min(share.size(), name.size()));
  }
  return name;
}

Path resolved_above(const Path& path) {
  const Path whole = os::absolute(path);
  return with_slashes((resolved(whole.parent_path()) / whole.filename()).native());
}

std::vector<Path> paths_in(const Path& folder, std::error_code& error) {
  std::vector<Path> paths;
  WIN32_FIND_DATAW entry{};
  HANDLE search = folder.empty() ? INVALID_HANDLE_VALUE : FindFirstFileW((folder / "*").c_str(), &entry);
  for (bool is_found = search != INVALID_HANDLE_VALUE; is_found; is_found = FindNextFileW(search, &entry)) {
    const std::wstring_view name = entry.cFileName;
    if (name != L"." && name != L"..") paths.push_back(folder / name);
  }
  const DWORD status = folder.empty() ? ERROR_PATH_NOT_FOUND : GetLastError();
  if (search != INVALID_HANDLE_VALUE) FindClose(search);
  error.clear();
  // An empty drive has not even "." to be found.
  if (status != ERROR_NO_MORE_FILES && status != ERROR_FILE_NOT_FOUND && !fail(status))
    error.assign(errno, std::generic_category());
  return paths;
}

void remove_tree(const Path& path, std::error_code& error) {
  error.clear();
  const DWORD kind = GetFileAttributesW(path.c_str());
  if (kind == INVALID_FILE_ATTRIBUTES) return;
  const bool is_folder = (kind & FILE_ATTRIBUTE_DIRECTORY) != 0;
  if (is_folder && (kind & FILE_ATTRIBUTE_REPARSE_POINT) == 0) {
    for (const Path& inner : paths_in(path, error)) {
      if (remove_tree(inner, error); error) return;
    }
  }
  if (!(is_folder ? RemoveDirectoryW : DeleteFileW)(path.c_str()) && !fail())
    error.assign(errno, std::generic_category());
}

/// As everywhere on Windows, case does not count, in any alphabet.
bool matches(const std::string& pattern, const std::string& name) {
  if (name.starts_with('.') && !pattern.starts_with('.')) return false;
  const auto in_capitals = [](const std::string& text) {
    std::wstring letters = Path(text).native();
    const int length = static_cast<int>(letters.size());
    LCMapStringW(LOCALE_INVARIANT, LCMAP_UPPERCASE, letters.data(), length, letters.data(), length);
    return letters;
  };
  const std::wstring wide = in_capitals(pattern);
  std::wstring expression;
  for (std::size_t at = 0; at < wide.size(); ++at) {
    const wchar_t letter = wide[at];
    if (const std::size_t end = wide.find(L']', at + 2); letter == L'[' && end != std::wstring::npos) {
      const bool is_negated = wide[at + 1] == L'!';
      expression += (is_negated ? L"[^" : L"[") + wide.substr(at + 1 + is_negated, end - at - is_negated);
      at = end;
    } else if (letter == L'*' || letter == L'?') {
      expression += letter == L'*' ? L".*" : L".";
    } else {
      if (std::wstring_view(L"^$.+()[]{}|").find(letter) != std::wstring_view::npos) expression += L'\\';
      expression += letter;
    }
  }
  try {
    return std::regex_match(in_capitals(name), std::wregex(expression));
  } catch (const std::regex_error&) {  // such as a range that runs backwards
    return false;
  }
}

}  // namespace eddyline::os
