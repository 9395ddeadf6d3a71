#include "io/file.hpp"

#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <fstream>
#include <random>
#include <system_error>
#include <utility>

namespace eddyline::io {

namespace fs = std::filesystem;

std::string read_file(const Path& path) {
  constexpr std::uintmax_t kLargestFile = std::uintmax_t{1} << 32;
  std::error_code error;
  const fs::file_status status = fs::status(path, error);
  if (error) throw FileError(path, error.message());
  if (!fs::is_regular_file(status))
    throw FileError(path, fs::is_directory(status) ? "is a folder, not a file" : "is not a regular file");
  std::ifstream stream(path, std::ios::binary);
  if (!stream) throw FileError(path, std::generic_category().message(errno));
  const std::uintmax_t size = fs::file_size(path);
  if (size == 0) throw FileError(path, "the file is empty");
  if (size > kLargestFile) throw FileError(path, "the file is larger than 4 GiB");
  std::string bytes(size, '\0');
  if (!stream.read(bytes.data(), static_cast<std::streamsize>(size)))
    throw FileError(path, "the file cannot be read to its end");
  return bytes;
}

std::string extension_of(const Path& path) {
  std::string extension = path.extension().string();
  std::ranges::transform(extension, extension.begin(),
                         [](unsigned char c) { return static_cast<char>(std::tolower(c)); });
  return extension;
}

OutputFile::OutputFile(Path path) : path_(std::move(path)), target_(path_) {
  std::error_code ignored;
  if (fs::exists(path_, ignored)) {
    if (!fs::is_regular_file(path_, ignored)) throw FileError(path_, "cannot be written: it is not a regular file");
    if (access(path_.c_str(), W_OK) != 0) fail();
    target_ = fs::canonical(path_);
  }
  temporary_ = Path(target_).replace_filename(".eddyline-" + std::to_string(std::random_device()()) + ".part").string();
  stream_ = std::fopen(temporary_.c_str(), "wbx");
  if (stream_ == nullptr) fail();
}

OutputFile::~OutputFile() {
  if (stream_ != nullptr) static_cast<void>(std::fclose(stream_));
  if (!temporary_.empty()) unlink(temporary_.c_str());
}

void OutputFile::fail() const {
  throw FileError(path_, "cannot be written: " + std::generic_category().message(errno));
}

void OutputFile::write(std::string_view bytes) {
  if (std::fwrite(bytes.data(), 1, bytes.size(), stream_) != bytes.size()) fail();
}

void OutputFile::finish() {
  if (stream_ == nullptr) return;
  if (std::fflush(stream_) != 0 || fsync(fileno(stream_)) != 0 || std::fclose(std::exchange(stream_, nullptr)) != 0)
    fail();
}

void OutputFile::commit() {
  finish();
  if (std::rename(temporary_.c_str(), target_.c_str()) != 0) fail();
  temporary_.clear();
}

}  // namespace eddyline::io
