// Every option of every job goes from words into a result's record, and back.
#include "app/provenance.hpp"
#include "app/run/driver.hpp"
#include "scratch.hpp"

namespace eddyline::app {
namespace {

using JobSettings = InScratchFolder;

/// Words for a setting that are not its default.
options::WordList unusual_words(const options::Setting& setting, const io::Path& folder) {
  const auto [form, count] = options::shape_of(setting);
  const std::string usual = options::format(setting).empty() ? "" : options::format(setting)[0];
  if (const auto* choice = std::get_if<options::Choice>(&setting.value))
    return {choice->words[choice->words[0] == usual ? 1 : 0]};
  if (form.empty()) return {usual == "true" ? "false" : "true"};
  if (form == options::kPath)
    return options::WordList(count == options::Count::kOne ? 1 : 2, folder / "a, \"b\" \\ \xF6");
  if (form.starts_with('{')) return {options::split(form.substr(1), ',')[1]};
  if (form.starts_with("X,Y,")) return {form == "X,Y,X,Y,..." ? "0,0,7.5,0,0,7" : "1,2,30,40"};
  return {form == "ACROSSxDOWN"       ? "2x3"
          : form.starts_with("FIRST") ? "2:9:3"
          : form == "INT"             ? "14"
                                      : "0.30000000000000004"};
}

TEST_F(JobSettings, EachIsRecordedAndReadBackUnlessItOnlySaysWhereResultsGo) {
  const options::WordList unrecorded{"output",    "plot",   "plot-background", "occlusions", "save-cameras", "resume",
                                     "overwrite", "no-mpi", "backend",         "threads",    "device"};
  write("a, \"b\" \\ \xF6", "a file");
  for (const Command command : {Command::kPiv, Command::kFlow, Command::kTrack, Command::kStereo}) {
    Job blank(command);
    for (const options::Setting& setting : table_of(blank)) {
      if (setting.needs != nullptr) continue;
      SCOPED_TRACE(blank.name() + " --" + setting.key);
      Job job(command);
      options::apply({{setting.key, unusual_words(setting, folder)}}, [&] { return table_of(job); });
      const io::Provenance record = record_of(job);
      EXPECT_EQ(record == record_of(blank), std::ranges::count(unrecorded, setting.key) > 0);
      Job again(command);
      Job trial(command);
      const options::Given stored = read_config(write("run.toml", io::settings_text(record)), table_of(trial));
      options::apply(stored, [&] { return table_of(again); });
      EXPECT_EQ(record_of(again), record);
      EXPECT_EQ(again.source.inputs, job.source.inputs);
      EXPECT_EQ(again.source.cameras, job.source.cameras);
    }
  }
}

}  // namespace
}  // namespace eddyline::app
