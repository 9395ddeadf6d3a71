// A camera of Aravis, whose failures are exceptions that name it.
#pragma once

#include <arv.h>

#include <memory>
#include <string>
#include <vector>

#include "io/file.hpp"
#include "io/frames/live/camera_settings.hpp"

namespace eddyline::live {

struct Unref {
  void operator()(void* object) const { g_object_unref(object); }
};

class GenicamCamera {
 public:
  /// `name` is genicam or genicam:ID.
  explicit GenicamCamera(std::string name);

  const std::string& name() const { return name_; }
  ArvCamera* get() const { return camera_.get(); }

  /// Throws InvalidArgument, with the camera's range, for a value outside it. Returns a warning for each value that
  /// the camera has changed.
  std::vector<std::string> apply(const CameraSettings& settings) const;
  /// The bits that a pixel takes up. A format that is not grey is refused.
  std::size_t pixel_bits() const;

  /// Calls a function whose first argument is the camera, and whose last is for its error.
  template <class Result, class... Parameters, class... Arguments>
  Result call(Result (*function)(Parameters...), Arguments... arguments) const {
    GError* error = nullptr;
    if constexpr (std::is_void_v<Result>) {
      function(get(), arguments..., &error);
      check(error);
    } else {
      Result result = function(get(), arguments..., &error);
      check(error);
      return result;
    }
  }

 private:
  void check(GError* error) const;

  std::string name_;
  std::unique_ptr<ArvCamera, Unref> camera_;
};

}  // namespace eddyline::live
