// The engine of a job, whichever it is.
#pragma once

#include <span>

#include "app/run/pair_reader.hpp"

namespace eddyline::app {

struct Measured {
  Field field;
  std::optional<Convergence> convergence;  // of dense flow
};

struct Ensemble {
  Measured measured;
  std::vector<int> pairs;  // those that went into it
  int unreadable = 0;      // of the others, beside those left out for their timing
};

using AnyEngine = std::variant<PivEngine, FlowEngine, SpanEngine, StereoEngine>;

class JobEngine {
 public:
  JobEngine(const Job& job, PairReader& reader, const Compute& compute, Observer& observer);

  /// Has the engines of one job learn the same background, if it takes a preset, has enough pairs and names no
  /// background.
  static void learn_background(std::span<JobEngine> engines);

  /// A frame that the engine refuses gives an io::FileError.
  Measured measure(const Loaded& pair);
  /// Reports the pairs that cannot be read or are refused, and leaves them out.
  Ensemble measure_ensemble();

  const Grid& grid() const;
  const BackendInfo& backend() const;

 private:
  void use_masks(const Loaded& pair);
  void learn_from(const std::function<const Loaded&(int)>& load);
  Field measure_pairs(int count, const std::function<const Loaded&(int)>& load);
  Measured measure_in_block(int pair);
  void begin_span(int pair);
  Measured measure_in_span(int pair);

  PairReader& reader_;
  Observer& observer_;
  bool learns_;
  bool takes_blocks_;
  FlowBlock block_;  // the last, if it is the same for each of its pairs
  AnyEngine engine_;
  // Of a span: the pair whose field comes next, and the one whose frame b does; none once that has ended a sequence.
  int reach_;
  int due_ = -1;
  std::optional<int> reading_;
  std::array<cv::Mat1b, 2> masks_;  // the second is the right camera's
};

void report_skipped(Observer& observer, const std::string& failure, int number, bool left_out);

/// What a result's header says about it beside its settings.
io::Provenance facts_of(const Measured& measured, const BackendInfo& backend);

/// Empty unless the solver ran out of iterations.
std::string convergence_warning(const std::optional<Convergence>& solver);
void report_convergence(Observer& observer, const Convergence& solver);

}  // namespace eddyline::app
