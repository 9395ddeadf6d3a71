// Signs of a poor recording, and their remedies.
#pragma once

#include "app/sinks/run_statistics.hpp"
#include "io/results/field_file.hpp"

namespace eddyline::app {

struct Example {
  Loaded frames;
  Field field;  // empty where a pair has none of its own
};

/// The first example's frame a, or without one the source's first frame.
inline const cv::Mat& picture_of(const std::vector<Example>& examples, const Source& source) {
  return examples.empty() ? source.first().pixels : examples[0].frames.views[0].raw[0];
}

/// What the cameras' sheet and a few pairs from all over the recording show, whatever was measured in them.
std::vector<Advice> advise_on_source(const Source& source, const std::vector<Example>& examples);

struct RunFindings {
  const Source& source;
  const RunStatistics& totals;
  const io::Presentation& shown;
  const std::vector<Example>& examples;
  bool shows_particles;
};

/// The same, and what the fields of a run show.
std::vector<Advice> advise(const RunFindings& run);

}  // namespace eddyline::app
