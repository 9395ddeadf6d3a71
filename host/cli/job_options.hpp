// The options that `piv` and `flow` share: what goes in, and what comes out.
#pragma once

#include "cli/options.hpp"
#include "run/job.hpp"

namespace eddyline::cli {

void add_job_options(CLI::App& command, run::Job& job);

/// `job.settings` holds those of the method so far.
void run_job(const CLI::App& command, run::Job job);

}  // namespace eddyline::cli
