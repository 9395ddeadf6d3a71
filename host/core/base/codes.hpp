// Every error has a code, by which a program can tell it from others. The words of its message may change.
#pragma once

#include "eddyline/error.hpp"

namespace eddyline {

/// The part of an error that has a code of its own.
struct Coded {
  const char* code;
};

template <class Base>
struct CodedError : Base, Coded {
  template <class... Arguments>
  explicit CodedError(const char* own_code, const Arguments&... arguments) : Base(arguments...), Coded{own_code} {}
};

/// Its own code, or else that of its class.
inline const char* code_of(const std::exception& error) {
  if (const auto* coded = dynamic_cast<const Coded*>(&error)) return coded->code;
  if (dynamic_cast<const InvalidArgument*>(&error) != nullptr) return "invalid-argument";
  if (dynamic_cast<const InvalidImage*>(&error) != nullptr) return "invalid-image";
  if (dynamic_cast<const OutOfMemory*>(&error) != nullptr) return "out-of-memory";
  return dynamic_cast<const BackendError*>(&error) != nullptr ? "backend" : "failure";
}

}  // namespace eddyline
