// The engine of a job, whichever it is.
#pragma once

#include "run/feed.hpp"

namespace eddyline::run {

struct Measured {
  Field field;
  std::optional<Convergence> convergence;  // of dense flow
};

struct Ensemble {
  Measured measured;
  std::vector<int> pairs;  // those that went into it
};

class Meter {
 public:
  Meter(const Job& job, Feed& feed, const Cluster& cluster);

  /// A frame that the engine refuses gives an io::FileError.
  Measured measure(const Loaded& pair);
  /// Reports the pairs that cannot be read or are refused, and leaves them out.
  Ensemble measure_ensemble();

  const Grid& grid() const;
  const BackendInfo& backend() const;

 private:
  void use_mask(const cv::Mat1b& mask);
  Measured measure_in_block(int pair);

  Feed& feed_;
  bool takes_blocks_;
  FlowBlock block_;  // the last, if it is the same for each of its pairs
  std::variant<PivEngine, FlowEngine> engine_;
  cv::Mat1b mask_;
};

void report_skipped(const std::string& failure, int number);

/// What a result's header says about it beside its settings.
io::Provenance facts_of(const Measured& measured, const BackendInfo& backend);

/// Empty unless the solver ran out of iterations.
std::string convergence_warning(const std::optional<Convergence>& solver);
void print_convergence(const Convergence& solver);

}  // namespace eddyline::run
