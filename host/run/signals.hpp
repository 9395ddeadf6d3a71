// Ctrl-C and its like.
#pragma once

#include <atomic>
#include <csignal>

namespace eddyline::run {

inline std::atomic<int> caught_signal = 0;

/// The first signal lets the pairs under way finish. A second one kills.
inline void catch_signals() {
  struct sigaction action {};
  action.sa_handler = [](int number) { caught_signal = number; };
  action.sa_flags = static_cast<int>(SA_RESETHAND | SA_RESTART);
  for (const int number : {SIGINT, SIGTERM}) sigaction(number, &action, nullptr);
}

}  // namespace eddyline::run
