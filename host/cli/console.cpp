#include "cli/console.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <atomic>
#include <csignal>

#include "io/text.hpp"

namespace eddyline::cli {
namespace {

constexpr const char* kClearLine = "\r\x1b[K";

std::atomic<int> last_signal = 0;

/// A copy of standard error, which stays put while a codec's is captured.
const int kConsole = fcntl(STDERR_FILENO, F_DUPFD_CLOEXEC, STDERR_FILENO + 1);

bool is_terminal() { return isatty(kConsole) != 0; }

/// In one call, so that threads and ranks do not mix their lines. There is nobody to tell if it fails.
void put(const std::string& text) { [[maybe_unused]] const auto written = write(kConsole, text.data(), text.size()); }

}  // namespace

void tell(std::string_view message) {
  put((is_terminal() ? kClearLine : "") + ("eddyline: " + io::one_line(message)) + '\n');
}

int caught_signal() { return last_signal; }

void Console::fact(const std::string& label, const std::string& text) {
  fmt::print(facts_, "{:<13} {}\n", label, io::one_line(text));
  if (label == "pairing" || label == "page" || label == "recorded")
    static_cast<void>(std::fflush(facts_));  // the job goes on
}

void Console::skipped(const std::string& text) {
  constexpr int kMostShown = 20;  // a drive that has gone would give a line for every pair
  const int count = ++skipped_;
  if (count <= kMostShown) tell(text);
  if (count == kMostShown + 1) tell("more are skipped, and are not listed here");
}

void Console::progress(const std::string& task, std::size_t done, std::size_t pairs) {
  constexpr std::size_t kBar = 16;
  const Clock::time_point now = Clock::now();
  const auto since = [&](Clock::time_point then) { return std::chrono::duration<double>(now - then).count(); };
  if (done == 0) start_ = shown_ = now;
  if (done == 0 || (done < pairs && since(shown_) < (is_terminal() ? 0.1 : 5))) return;
  shown_ = now;
  const double rate = static_cast<double>(done) / since(start_);
  const auto left = static_cast<std::int64_t>(static_cast<double>(pairs - done) / rate);
  const std::string bar = is_terminal() ? fmt::format(" [{:<{}}]", std::string(kBar * done / pairs, '#'), kBar) : "";
  const std::string status = fmt::format("{}{} {}/{}, {:.3g} pairs/s, {}:{:02}:{:02} left", task, bar, done, pairs,
                                         rate, left / 3600, left / 60 % 60, left % 60);
  put(is_terminal() ? kClearLine + status + (done == pairs ? kClearLine : "") : status + '\n');
}

bool Console::cancelled() {
  if (!std::exchange(catches_signals_, true)) {
    struct sigaction action {};
    action.sa_handler = [](int number) { last_signal = number; };
    action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
    for (const int number : {SIGINT, SIGTERM}) sigaction(number, &action, nullptr);
  }
  return last_signal != 0;
}

}  // namespace eddyline::cli
