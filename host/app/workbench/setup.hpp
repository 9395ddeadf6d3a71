// A job as the words of its options. That is what a page edits, what a settings file holds, and what a shell is given.
#pragma once

#include "app/job.hpp"
#include "io/file.hpp"

namespace eddyline::app {

/// By the options' long names. Paths start from the working folder.
using Settings = options::Given;

struct Setup {
  Command command = Command::kPiv;
  Settings settings;
};

/// As options::apply does. It also throws io::FileError for a path that the process is confined from.
void apply_settings(const Settings& settings, const std::function<options::Table()>& table);

/// For any job with a `table_of`.
template <class AnyJob>
AnyJob job_from(const Settings& settings, AnyJob job = {}) {
  apply_settings(settings, [&] { return table_of(job); });
  return job;
}

inline Job job_of(const Setup& setup) { return job_from(setup.settings, Job(setup.command)); }

/// A text that changes when the files that the set-up reads do. Of a long sequence it looks at the number of files, and
/// at a sample of them.
std::string inputs_of(const Setup& setup);

/// From a settings file of `piv` or `stereo`.
Setup read_setup(const io::Path& path);
/// The text of a settings file that is to lie at `path`.
std::string setup_text(const Setup& setup, const io::Path& path);

/// What to type into a POSIX shell.
std::string command_line(const std::string& command, const Settings& settings);

}  // namespace eddyline::app
