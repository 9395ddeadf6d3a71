// The page, and the three routes that it uses.
#pragma once

#include "io/units.hpp"
#include "live/board.hpp"

namespace eddyline::live {

/// Its threads run at the lowest priority, and share only the board with the measurement.
class Server {
 public:
  /// Port 0 takes any that is free.
  Server(const std::string& host, int port, SharedBoard& board, const io::Units& units);
  /// A page that is open gets a moment to learn of the end.
  ~Server();
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  std::string url() const;

 private:
  class Impl;
  std::unique_ptr<Impl> impl_;
};

}  // namespace eddyline::live
