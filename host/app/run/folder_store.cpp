#include <fcntl.h>
#include <fmt/core.h>
#include <fnmatch.h>
#include <unistd.h>

#include <algorithm>

#include "app/run/store.hpp"
#include "io/results/foreign.hpp"
#include "io/text.hpp"

namespace eddyline::app {
namespace {

class FolderStore final : public Store {
 public:
  FolderStore(const Job& job, const io::Sequence& sequence, Size frame)
      : job_(job), sequence_(sequence), folder_(job.output), presentation_(job.presentation(frame)) {
    // A long list of frames is kept once, in settings.toml.
    std::ranges::copy_if(job.settings, std::back_inserter(settings_),
                         [](const auto& line) { return line.first != "frames" && line.first != "field-format"; });
  }

  io::Path checkpoint_folder() const override { return folder_ / ".resume"; }
  io::Path report_path() const override { return folder_ / "report.html"; }

  bool occupied() const override { return !results().empty(); }
  std::string stored_settings() const override {
    return io::exists(folder_ / kSettings) ? io::read_file(folder_ / kSettings) : "";
  }
  void discard() override {
    std::filesystem::remove(folder_ / kSettings);  // first, so that what is left never passes for a whole run
    for (const io::Path& path : results()) std::filesystem::remove(path);
  }

  void create(const Field& /*example*/, const Table& /*statistics*/) override {
    io::OutputFile file(folder_ / kSettings);
    file.write(settings_of(job_, sequence_));
    file.commit();
  }
  void open(const Cluster& /*cluster*/) override {}

  void write(int pair, const Field& field, const io::Provenance& facts) override {
    io::Provenance lines{{"pair", std::to_string(sequence_.pairs[pair].number)},
                         {"frame-a", io::in_quotes(sequence_.name(pair, 0))},
                         {"frame-b", io::in_quotes(sequence_.name(pair, 1))}};
    describe_timing(sequence_, pair, lines);
    lines.insert(lines.end(), settings_.begin(), settings_.end());
    lines.insert(lines.end(), facts.begin(), facts.end());
    io::OutputFile file(folder_ / name_of(pair), checkpoint_folder());
    io::write_field(file, field, presentation_, lines);
    file.commit();
  }

  /// The files are on the disk already, but perhaps not their names.
  void sync() override { fsync(io::Descriptor(::open(folder_.c_str(), O_RDONLY | O_CLOEXEC)).get()); }

  void finish(const Table& statistics, const std::vector<int>& written) override {
    io::Provenance lines = settings_;
    lines.emplace_back("pairs", std::to_string(written.size()));
    io::OutputFile table(folder_ / (job_.format == ".vti" ? "statistics.vti" : "statistics.csv"), checkpoint_folder());
    io::write_table(table, statistics, lines);
    table.commit();
    if (job_.format != ".vti") return;
    std::vector<std::pair<int, std::string>> steps;
    steps.reserve(written.size());
    for (const int pair : written) steps.emplace_back(sequence_.pairs[pair].number, name_of(pair));
    io::OutputFile index(folder_ / "fields.pvd", checkpoint_folder());
    io::write_pvd(index, steps);
    index.commit();
  }

 private:
  static constexpr const char* kSettings = "settings.toml";

  std::string name_of(int pair) const {
    return fmt::format("field_{:06}{}", sequence_.pairs[pair].number, job_.format);
  }

  /// Files that a run writes, and no others.
  std::vector<io::Path> results() const {
    std::vector<io::Path> paths;
    std::error_code missing;
    for (const auto& entry : std::filesystem::directory_iterator(folder_, missing)) {
      const io::Path name = entry.path().filename();
      const bool field =
          fnmatch("field_+([0-9])", name.stem().c_str(), FNM_EXTMATCH) == 0 && io::is_field_format(name.extension());
      if (field || fnmatch("@(settings.toml|report.html|fields.pvd|statistics.csv|statistics.vti)", name.c_str(),
                           FNM_EXTMATCH) == 0)
        paths.push_back(entry.path());
    }
    return paths;
  }

  const Job& job_;
  const io::Sequence& sequence_;
  io::Path folder_;
  io::Presentation presentation_;
  io::Provenance settings_;
};

}  // namespace

bool names_folder(const io::Path& output) {
  std::error_code ignored;
  const std::string format = io::extension_of(output);
  return format.empty() ||
         (!io::is_field_format(format) && format != ".nc" && std::filesystem::is_directory(output, ignored));
}

void describe_timing(const io::Sequence& sequence, int pair, io::Provenance& lines) {
  const io::Pair& chosen = sequence.pairs[pair];
  if (const auto time = sequence.list.time(chosen.frames[0]))
    lines.emplace_back("pair-time", fmt::format("{:.10g}", *time));
  if (chosen.stretch != 1) lines.emplace_back("interval-ratio", fmt::format("{:.7g}", chosen.stretch));
}

std::string settings_of(const Job& job, const io::Sequence& sequence) {
  return fmt::format("# eddyline {}, {} pairs\n{}", kCommandNames[static_cast<int>(job.command)], sequence.pairs.size(),
                     io::settings_text(job.settings));
}

std::unique_ptr<Store> make_folder_store(const Job& job, const io::Sequence& sequence, Size frame) {
  return std::make_unique<FolderStore>(job, sequence, frame);
}

}  // namespace eddyline::app
