// What all functions of eddyline.h share: statuses in place of exceptions, and C's images and fields.
#pragma once

#include <algorithm>
#include <limits>
#include <string>
#include <string_view>
#include <variant>

#include "eddyline/eddyline.h"
#include "eddyline/flow.hpp"
#include "eddyline/sequence.hpp"
#include "eddyline/stereo.hpp"

struct eddyline_engine {  // NOLINT(readability-identifier-naming)
  std::variant<eddyline::PivEngine, eddyline::FlowEngine, eddyline::SpanEngine, eddyline::TrackEngine,
               eddyline::StereoEngine>
      engine;
  eddyline_field field{};
  std::string advice{};
  std::vector<eddyline_track_point> points{};
};

namespace eddyline::c {

/// Keeps the message for eddyline_last_error, and returns the status.
eddyline_status failed(eddyline_status status, std::string_view message) noexcept;

template <class Call>
eddyline_status guarded(const Call& call) noexcept {
  try {
    call();
    return EDDYLINE_OK;
  } catch (const InvalidArgument& error) {
    return failed(EDDYLINE_INVALID_ARGUMENT, error.what());
  } catch (const InvalidImage& error) {
    return failed(EDDYLINE_INVALID_IMAGE, error.what());
  } catch (const OutOfMemory& error) {
    return failed(EDDYLINE_OUT_OF_MEMORY, error.what());
  } catch (const BackendError& error) {
    return failed(EDDYLINE_BACKEND_ERROR, error.what());
  } catch (const std::bad_alloc&) {
    return failed(EDDYLINE_OUT_OF_MEMORY, "out of memory");
  } catch (const std::exception& error) {
    return failed(EDDYLINE_INTERNAL_ERROR, error.what());
  } catch (...) {
    return failed(EDDYLINE_INTERNAL_ERROR, "a callback threw an exception");
  }
}

template <class T>
T& given(T* pointer, const char* name) {
  if (pointer == nullptr) throw InvalidArgument(std::string(name) + " is NULL");
  return *pointer;
}

/// A number that is out of the enumeration's range stays out of range, and is refused later.
template <class Enumeration>
Enumeration enumerator_of(std::int32_t number) {
  return static_cast<Enumeration>(std::min<std::uint32_t>(number, std::numeric_limits<std::uint8_t>::max()));
}

ImageView view_of(const eddyline_image* image, const char* name);
/// Gives the pairs a[k], b[k].
PairLoader loader_of(const eddyline_image* a, const eddyline_image* b);

template <class Engine>
Engine& engine_of(eddyline_engine* engine, const char* otherwise) {
  auto* wanted = std::get_if<Engine>(&given(engine, "engine").engine);
  if (wanted == nullptr) throw InvalidArgument(otherwise);
  return *wanted;
}

template <class Target>
void set_mask(Target& target, const eddyline_image* mask) {
  if constexpr (std::is_same_v<Target, StereoEngine>) {
    throw InvalidArgument("a stereo engine has a mask for each camera: call eddyline_engine_set_masks");
  } else {
    mask != nullptr ? target.set_mask(view_of(mask, "mask")) : target.clear_mask();
  }
}

/// The result points into `field` and `advice`.
eddyline_field plain_field(const Field& field, const Convergence& solver, std::string& advice);

/// Makes `field` the engine's current one, and returns it as C sees it.
const eddyline_field* hand_out(eddyline_engine& engine, const Field& field, const Convergence& solver = {});

}  // namespace eddyline::c
