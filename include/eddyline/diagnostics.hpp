// Is this machine's back end right, and how fast is it? The names of checks and stages are for people, and may change.
#pragma once

#include <algorithm>
#include <cstddef>
#include <string>
#include <vector>

#include "eddyline/piv.hpp"

namespace eddyline {

struct Check {
  std::string name;
  double error = 0;  ///< For a kernel: relative to its output's size. For a method: the mean distance in pixels.
  double tolerance = 0;

  bool passed() const { return error <= tolerance; }
};

/// What became of the methods that a GPU should run as CUDA graphs. Without a graph, a method gives the same field, but
/// the host launches each kernel and waits at each branch.
struct GraphUse {
  int recorded = 0;
  int failed = 0;
  std::string reason{};  ///< Why graphs are not used at all, or else why the first one failed. It may be empty.
};

struct SelfTest {
  std::vector<Check> kernels;
  std::vector<Check> methods;
  BackendInfo backend{};
  GraphUse graphs{};

  bool passed() const {
    return std::ranges::all_of(kernels, &Check::passed) && std::ranges::all_of(methods, &Check::passed);
  }
};

/// Compares every kernel and every method on a back end with the reference. Backend::kAuto tests the GPU if there is
/// one, even if an engine would pass over it.
EDDYLINE_API SelfTest self_test(const Compute& compute = {});

struct StageTime {
  std::string name;
  double milliseconds = 0;  ///< The back end is drained between stages, so these add up to more than a pair's time.
  int launches = 0;
  std::size_t bytes = 0;  ///< That the launches move, if each touches its planes once.
};

/// How one hypothesis fared. A tile counts once for each round.
struct HypothesisEffort {
  std::string name;
  int rounds = 0;
  int tiles_tried = 0;
  int tiles_taken = 0;  ///< Of those tried: the tiles in which it replaced part of the field.
};

/// What a preset decided for a pair beyond its first estimate. The other methods leave it empty.
struct Effort {
  int tiles = 0;            ///< Squares of 64 px in the frame.
  double budget_spent = 0;  ///< As a share of the preset's.
  bool budget_ran_out = false;
  std::vector<HypothesisEffort> hypotheses{};
};

struct Timing {
  BackendInfo backend;
  int repeats = 0;
  double median_ms = 0;  ///< From frames in host memory to a field in host memory.
  double min_ms = 0;
  double pipelined_ms = 0;  ///< Per pair, with two under way.
  double resident_ms = 0;   ///< Without transfers: frames and field stay in the back end's memory.
  std::vector<StageTime> stages;
  Effort effort;
  double setup_ms = 0;  ///< To make the engine, and to start the back end if nothing has yet.
  GraphUse graphs{};
};

/// Repeats one pair for about `seconds`.
EDDYLINE_API Timing time_piv(const ImageView& a, const ImageView& b, const PivSettings& settings = {},
                             const Compute& compute = {}, double seconds = 2);

}  // namespace eddyline
