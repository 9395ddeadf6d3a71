#include "io/publisher.hpp"

#include <fcntl.h>
#include <netdb.h>
#include <poll.h>
#include <sys/socket.h>
#include <unistd.h>

#include <csignal>
#include <memory>
#include <regex>

namespace eddyline::io {

Publisher::Publisher(const std::string& to) {
  constexpr std::size_t kLongest = 300;
  constexpr int kLastPort = 65535;
  static_cast<void>(std::signal(SIGPIPE, SIG_IGN));  // a reader that has gone then only fails the write
  if (to == "-") {
    if (fcntl(STDOUT_FILENO, F_GETFD) != 0)  // it is closed, or already stands for a file of our own
      throw InvalidArgument("--publish - needs standard output, which is closed");
    return;
  }
  static const std::regex kForm(R"(udp://(?:\[([^\]]+)\]|([^:/\[\]]+)):([1-9][0-9]{0,4}))");
  std::smatch parts;
  if (to.size() > kLongest || !std::regex_match(to, parts, kForm) || std::stoi(parts[3]) > kLastPort)
    throw InvalidArgument("--publish " + to + " is neither - nor udp://HOST:PORT");
  addrinfo wanted{};
  wanted.ai_socktype = SOCK_DGRAM;
  addrinfo* found = nullptr;
  if (const int status = getaddrinfo((parts.str(1) + parts.str(2)).c_str(), parts.str(3).c_str(), &wanted, &found))
    throw InvalidArgument("--publish " + to + ": " + gai_strerror(status));
  const std::unique_ptr<addrinfo, decltype(&freeaddrinfo)> owner(found, freeaddrinfo);
  // A name such as localhost has addresses of both kinds, and most readers listen on the older one.
  const addrinfo* chosen = found;
  for (const addrinfo* other = found; other != nullptr && chosen->ai_family != AF_INET; other = other->ai_next)
    chosen = other->ai_family == AF_INET ? other : chosen;
  socket_ = Descriptor(socket(chosen->ai_family, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0));
  if (socket_.get() < 0) throw unwritable(to);
  address_.assign(reinterpret_cast<const char*>(chosen->ai_addr), chosen->ai_addrlen);
}

bool Publisher::send(const std::string& line) const {
  if (socket_.get() >= 0) {
    return sendto(socket_.get(), line.data(), line.size(), 0, reinterpret_cast<const sockaddr*>(address_.data()),
                  static_cast<socklen_t>(address_.size())) == std::ssize(line);
  }
  // Standard output may be shared with other programs, so it is not made non-blocking. A pipe that polls as writable
  // has room for a page.
  pollfd output{STDOUT_FILENO, POLLOUT, 0};
  return poll(&output, 1, 0) == 1 && output.revents == POLLOUT &&
         write(STDOUT_FILENO, line.data(), line.size()) == std::ssize(line);
}

}  // namespace eddyline::io
