// The part of the server that speaks HTTP. It is a module, for its library brings OpenSSL, which would add milliseconds
// to the start of every command.
#pragma once

#include "web/server.hpp"

namespace eddyline::web {

inline constexpr int kBadRequest = 400;
inline constexpr const char* kPlainText = "text/plain; charset=utf-8";

class Listener {
 public:
  virtual ~Listener() = default;
  virtual std::string url() const = 0;
};

/// The module's one function. The site's routes must not throw, and the caller owns the result.
using Listen = Listener*(const std::string& host, int port, const Site& site);

}  // namespace eddyline::web
