#include "io/console.hpp"

#include <fcntl.h>
#include <unistd.h>

#include "io/text.hpp"

namespace eddyline::io {
namespace {

constexpr const char* kClearLine = "\r\x1b[K";

int console() {
  static const int kDescriptor = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  return kDescriptor;
}

/// In one call, so that threads and ranks do not mix their lines. There is nobody to tell if it fails.
void put(const std::string& text) { [[maybe_unused]] const auto written = write(console(), text.data(), text.size()); }

}  // namespace

void open_console() { console(); }
bool console_is_terminal() { return isatty(console()) != 0; }

void tell(std::string_view message) {
  put((console_is_terminal() ? kClearLine : "") + ("eddyline: " + one_line(message)) + '\n');
}

void show_status(std::string_view status) {
  if (console_is_terminal()) return put(kClearLine + std::string(status));
  if (!status.empty()) put(std::string(status) + '\n');
}

}  // namespace eddyline::io
