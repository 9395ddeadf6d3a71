#include "run/progress.hpp"

#include <fmt/core.h>

#include "io/console.hpp"

namespace eddyline::run {

Progress::Progress(const std::string& task, std::size_t pairs, const Cluster& cluster)
    : task_(cluster.size() > 1 ? fmt::format("{} on rank 0 of {}", task, cluster.size()) : task),
      pairs_(pairs),
      shown_(cluster.rank() == 0) {}

Progress::~Progress() { io::show_status(""); }

void Progress::advance() {
  constexpr std::size_t kBar = 16;
  const bool terminal = io::console_is_terminal();
  ++done_;
  if (!shown_ || (done_ < pairs_ && seconds_since(last_) < (terminal ? 0.1 : 5))) return;
  last_ = Clock::now();
  const double rate = static_cast<double>(done_) / seconds_since(start_);
  const auto left = static_cast<std::int64_t>(static_cast<double>(pairs_ - done_) / rate);
  const std::string bar = terminal ? fmt::format(" [{:<{}}]", std::string(kBar * done_ / pairs_, '#'), kBar) : "";
  io::show_status(fmt::format("{}{} {}/{}, {:.3g} pairs/s, {}:{:02}:{:02} left", task_, bar, done_, pairs_, rate,
                              left / 3600, left / 60 % 60, left % 60));
}

}  // namespace eddyline::run
