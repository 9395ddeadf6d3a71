// The one driver of jobs on files. It owns the order of the pairs, the workers, skipping, checkpoints and the ranks.
#pragma once

#include "app/factory.hpp"

namespace eddyline::app {

/// The options that repeat a job.
io::Provenance record_of(Job job);

/// Every rank calls it. It puts the job's units on the source's optics. On rank 0 it returns the number of pairs that
/// were skipped.
int drive(Job& job, Source& source, const Plan& plan, Cluster& cluster, Observer& observer);

}  // namespace eddyline::app
