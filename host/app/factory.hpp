// The one place that asks what kind of job it is. It chooses the job's parts, and refuses what they cannot do together.
#pragma once

#include "app/sinks/sink.hpp"

namespace eddyline::app {

/// Refuses settings that contradict each other.
SourceNeeds needs_of(const Job& job);

/// Refuses inputs and cameras that do not make the views that the job needs.
void check_views(const Job& job);

/// Fills in the settings that follow from others and from the frames, so that the job's record of them is whole.
void settle(Job& job, const io::Sequence& sequence);

struct Plan {
  std::function<std::unique_ptr<Sink>(const Context&)> make_sink;
  std::string task{};  // for the progress; empty if the job is one measurement
  enum Sharing : std::uint8_t { kNothing, kPairs, kTiles } ranks_share = kNothing;
};

/// Refuses an output that cannot hold what is measured in this sequence.
Plan plan_of(const Job& job, const io::Sequence& sequence);

/// As many as the machine measures pairs at once, and at most `most`. The source must have its optics, and the job's
/// units must lie on them. With `ranks`, those share the tiles of each pair.
Measurers make_measurers(const Job& job, Source& source, const Compute& compute, int most, Observer& observer,
                         Ranks* ranks = nullptr);

/// Whether the CPU would be done before a GPU had started.
bool is_short(const Job& job, const Source& source);

/// Whether the frames are taken to show particles, so that advice on those applies.
bool shows_particles(const Job& job);

}  // namespace eddyline::app
