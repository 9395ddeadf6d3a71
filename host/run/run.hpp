// The two ways in which `piv` and `flow` run. Each prints its summary, and reports failure by throwing.
#pragma once

#include "run/cluster.hpp"
#include "run/job.hpp"

namespace eddyline::run {

/// One field into one file: from a pair, or from an ensemble. Returns the number of pairs that were skipped.
int run_single(const Job& job, const Sequence& sequence, const Cluster& cluster);

/// A field for each pair, with statistics and a report. On rank 0 it returns the number of pairs that were skipped.
int run_campaign(const Job& job, const Sequence& sequence, Cluster& cluster);

/// A signal stopped a campaign, whose state is saved.
class Interrupted : public Error {
 public:
  Interrupted(int signal_number, const std::string& message) : Error(message), signal(signal_number) {}
  int signal;
};

}  // namespace eddyline::run
