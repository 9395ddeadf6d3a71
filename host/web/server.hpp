// The HTTP server behind the live page and the workbench. It serves the page's own files and a table of routes, and
// refuses requests from any other site.
#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

namespace eddyline::web {

struct Reply {
  static constexpr int kNoContent = 204;

  std::string body;
  std::string type = "application/octet-stream";
  int status = 200;
  bool sandboxed = false;  // a stored document, which may run no script and fetch nothing
  std::string code{};      // of an error, for the header Error-Code
};

struct Request {
  std::string body;  // JSON, of a POST
  std::map<std::string, std::string> parameters;
};

/// An exception becomes a reply with its message: 409 for app::AlreadyThere, and else 400.
using Routes = std::map<std::string, std::function<Reply(const Request&)>>;

struct Site {
  std::string index;  // the page's file
  Routes get;
  Routes post;
  std::size_t longest_body;
  bool needs_token = false;   // then every path starts with a random one, which only `url` tells
  bool low_priority = false;  // of its threads
};

class Listener;

class Server {
 public:
  /// Port 0 takes any that is free.
  Server(const std::string& host, int port, Site site);
  /// Waits for the requests that are being answered.
  ~Server();
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  std::string url() const;

 private:
  std::unique_ptr<Listener> listener_;
};

}  // namespace eddyline::web
