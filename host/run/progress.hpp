// A bar with the rate and the time left on a terminal, and a plain line now and then elsewhere.
#pragma once

#include <chrono>
#include <string>

#include "run/cluster.hpp"

namespace eddyline::run {

using Clock = std::chrono::steady_clock;

inline double seconds_since(Clock::time_point start) {
  return std::chrono::duration<double>(Clock::now() - start).count();
}

/// Only rank 0 shows anything, and speaks of its own share.
class Progress {
 public:
  Progress(const std::string& task, std::size_t pairs, const Cluster& cluster);
  ~Progress();
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  void advance();

 private:
  std::string task_;
  std::size_t pairs_;
  std::size_t done_ = 0;
  bool shown_;
  Clock::time_point start_ = Clock::now();
  Clock::time_point last_ = start_;
};

}  // namespace eddyline::run
