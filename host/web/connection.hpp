// A client's connection, which carries one request and is bounded in size and in time. The HTTP library's own would
// read a header for as long as it goes on.
#pragma once

#include <httplib.h>
#include <netdb.h>
#include <poll.h>
#include <sys/eventfd.h>
#include <sys/socket.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <utility>

namespace eddyline::web {

class Connection final : public httplib::Stream {
 public:
  explicit Connection(int socket) : socket_(socket) {}
  ~Connection() override {
    hang_up();
    close(cut_);
  }
  Connection(const Connection&) = delete;
  Connection& operator=(const Connection&) = delete;

  /// Ends all waiting for the client, now and later. Any thread may call it.
  void cut_off() const { eventfd_write(cut_, 1); }
  /// Any thread may ask.
  bool has_header() const { return has_header_; }

  /// The header is whole, and a body of this length may follow.
  void expect_body(std::size_t longest) {
    constexpr std::size_t kSlack = std::size_t{1}
                                   << 20;  // for chunks' framing, and to tell a client that it is too long
    has_header_ = true;
    allowed_ = 2 * longest + kSlack;
    deadline_ = Clock::now() + kBodyTime;
  }

  void hang_up() {
    if (socket_ < 0) return;
    shutdown(socket_, SHUT_RDWR);
    close(std::exchange(socket_, -1));
  }

  ssize_t read(char* bytes, std::size_t count) override {
    if (unread_.empty()) {  // the library reads a header byte by byte
      if (allowed_ == 0 || !is_readable()) return -1;
      const ssize_t got = recv(socket_, buffer_.data(), std::min(buffer_.size(), allowed_), MSG_DONTWAIT);
      if (got <= 0) return got;
      allowed_ -= got;
      unread_ = {buffer_.data(), static_cast<std::size_t>(got)};
    }
    count = unread_.copy(bytes, count);
    unread_.remove_prefix(count);
    return static_cast<ssize_t>(count);
  }

  ssize_t write(const char* bytes, std::size_t count) override {
    for (std::size_t done = 0; done < count;) {
      const ssize_t sent = is_writable() ? send(socket_, bytes + done, count - done, MSG_DONTWAIT | MSG_NOSIGNAL) : 0;
      if (sent == 0 || (sent < 0 && errno != EAGAIN)) return -1;
      done += std::max<ssize_t>(sent, 0);
    }
    return static_cast<ssize_t>(count);
  }

  bool is_readable() const override { return !unread_.empty() || wait_for(POLLIN, deadline_); }
  void get_remote_ip_and_port(std::string& ip, int& port) const override { address_by(getpeername, ip, port); }
  void get_local_ip_and_port(std::string& ip, int& port) const override { address_by(getsockname, ip, port); }
  int socket() const override { return socket_; }

  // Which of these the library asks for depends on its version.
#ifdef __clang__
#pragma clang diagnostic push
#pragma clang diagnostic ignored "-Winconsistent-missing-override"
#endif
  // NOLINTNEXTLINE(modernize-use-override)
  bool is_writable() const { return wait_for(POLLOUT, Clock::now() + kHeaderTime); }
  bool wait_readable() const { return is_readable(); }
  bool wait_writable() const { return is_writable(); }
  time_t duration() const { return 0; }
#ifdef __clang__
#pragma clang diagnostic pop
#endif

 private:
  using Clock = std::chrono::steady_clock;

  // Higher bounds let a slower tunnel through, and let a stuck client hold a thread and its memory for longer.
  static constexpr std::size_t kLongestHeader = std::size_t{1} << 16;
  static constexpr std::chrono::seconds kHeaderTime{5};  // and for a client to take the next part of its answer
  static constexpr std::chrono::seconds kBodyTime{30};

  bool wait_for(decltype(pollfd::events) event, Clock::time_point deadline) const {
    std::array<pollfd, 2> watched{{{socket_, event, 0}, {cut_, POLLIN, 0}}};
    while (true) {
      const auto left = std::chrono::ceil<std::chrono::milliseconds>(deadline - Clock::now()).count();
      if (left <= 0) return false;
      if (poll(watched.data(), watched.size(), static_cast<int>(left)) >= 0) return watched[0].revents != 0;
      if (errno != EINTR) return false;
    }
  }

  void address_by(int (*name_of)(int, sockaddr*, socklen_t*), std::string& ip, int& port) const {
    sockaddr_storage storage{};
    auto* address = reinterpret_cast<sockaddr*>(&storage);
    socklen_t length = sizeof(storage);
    std::array<char, NI_MAXHOST> host{};
    std::array<char, NI_MAXSERV> service{};
    if (name_of(socket_, address, &length) != 0 ||
        getnameinfo(address, length, host.data(), host.size(), service.data(), service.size(),
                    NI_NUMERICHOST | NI_NUMERICSERV) != 0)
      return;
    ip = host.data();
    port = std::stoi(service.data());
  }

  int socket_;
  int cut_ = eventfd(0, EFD_CLOEXEC);
  std::atomic<bool> has_header_ = false;
  std::size_t allowed_ = kLongestHeader;  // bytes that may still be read
  Clock::time_point deadline_ = Clock::now() + kHeaderTime;
  std::array<char, 4096> buffer_{};
  std::string_view unread_;
};

}  // namespace eddyline::web
