// How a job talks to its front end. The application layer prints nothing itself.
#pragma once

#include <cstddef>
#include <functional>
#include <string>

#include "core/base/codes.hpp"
#include "core/base/table.hpp"
#include "eddyline/piv.hpp"
#include "eddyline/solver.hpp"

namespace eddyline::app {

/// A job may call it from any of its threads, but `cancelled` only from the thread that started it.
class Observer {
 public:
  virtual ~Observer() = default;

  /// A line of the job's summary, such as "grid" and "256 x 256 vectors". The label is its code, and never changes.
  virtual void fact(const std::string& /*label*/, const std::string& /*text*/) {}
  virtual void advice(const Advice& /*advice*/) {}
  /// The result may be poor for this reason.
  virtual void warning(const std::string& /*text*/) {}
  /// Part of the input or output was left out for this reason.
  virtual void skipped(const std::string& /*text*/) {}
  /// A task starts with `done` at 0.
  virtual void progress(const std::string& /*task*/, std::size_t /*done*/, std::size_t /*pairs*/) {}
  /// After each pair of a run. `so_far` gives the mean and the stresses of `pairs` pairs, which include those from
  /// before a break. It takes about as long as a fast pair does.
  virtual void statistics(int /*pairs*/, const std::function<Table()>& /*so_far*/) {}
  /// Asked between pairs. Once it is true, the job keeps what it has finished and throws Cancelled; a live one ends.
  virtual bool cancelled() { return false; }
};

/// Empty unless the solver ran out of iterations.
std::string convergence_warning(const std::optional<Convergence>& solver);
void report_convergence(Observer& observer, const Convergence& solver);

class Cancelled : public CodedError<Error> {
 public:
  explicit Cancelled(const std::string& message) : CodedError("cancelled", message) {}
};

}  // namespace eddyline::app
