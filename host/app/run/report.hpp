// The page that tells an experimenter whether a run is good.
#pragma once

#include "app/run/run_statistics.hpp"

namespace eddyline::app {

struct Example {
  int pair = 0;  // an index into the sequence's pairs
  Field field;
  cv::Mat picture;  // frame a, in the field's pixels
  Loaded frames;
};

struct ReportData {
  const Job& job;
  const io::Sequence& sequence;
  const RunStatistics& totals;
  io::Presentation shown;
  Field mean;
  std::vector<Example> examples;  // at least one
};

/// The median over the pairs; NaN if none has a value.
double typical(const RunStatistics& totals, float PairRecord::*quantity);

std::vector<Advice> advise(const ReportData& data);

/// HTML that needs no other file, and runs no script.
std::string report_page(const ReportData& data, const std::vector<Advice>& advice);

}  // namespace eddyline::app
