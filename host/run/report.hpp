// The page that tells an experimenter whether a run is good.
#pragma once

#include "run/tally.hpp"

namespace eddyline::run {

struct Example {
  int pair = 0;  // an index into the sequence's pairs
  Field field;
  Loaded frames;
};

struct Findings {
  const Job& job;
  const Sequence& sequence;
  const Tally& tally;
  io::Presentation shown;
  Field mean;
  std::vector<Example> examples;  // at least one
  bool learnt_background = false;
};

/// The median over the pairs; NaN if none has a value.
double typical(const Tally& tally, float PairRecord::*quantity);

std::vector<Advice> advise(const Findings& findings);

/// HTML that needs no other file, and runs no script.
std::string report_page(const Findings& findings, const std::vector<Advice>& advice);

}  // namespace eddyline::run
