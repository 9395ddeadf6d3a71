// The engine of a job, whichever it is.
#pragma once

#include "run/feed.hpp"

namespace eddyline::run {

struct Measured {
  Field field;
  std::optional<Convergence> convergence;  // of dense flow
};

class Meter {
 public:
  Meter(const Job& job, Feed& feed, const Cluster& cluster);

  /// A frame that the engine refuses gives an io::FileError.
  Measured measure(const Loaded& pair);
  Measured measure_ensemble();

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

/// What a result's header says about it beside its settings.
io::Provenance facts_of(const Measured& measured, const BackendInfo& backend);

/// Empty unless the solver ran out of iterations.
std::string convergence_warning(const std::optional<Convergence>& solver);
void print_convergence(const Convergence& solver);

}  // namespace eddyline::run
