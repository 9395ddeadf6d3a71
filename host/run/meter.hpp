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
  /// Each rank on a machine takes its own GPU, and its share of the cores.
  Meter(const Job& job, const io::Image& first, const Cluster& cluster);

  /// A frame that the engine refuses gives an io::FileError.
  Measured measure(const Loaded& pair);
  Measured measure_ensemble(Feed& feed, int pairs);

  const Grid& grid() const;
  const BackendInfo& backend() const;

 private:
  void use_mask(const cv::Mat1b& mask);

  std::variant<PivEngine, FlowEngine> engine_;
  cv::Mat1b mask_;
};

/// What a result's header says about it beside its settings.
io::Provenance facts_of(const Measured& measured, const BackendInfo& backend);

/// Empty unless the solver ran out of iterations.
std::string convergence_warning(const Measured& measured);

}  // namespace eddyline::run
