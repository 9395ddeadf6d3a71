// What an unfinished run leaves to go on from.
#include "app/run/checkpoint.hpp"

#include "app/sinks/track_journal.hpp"
#include "scratch.hpp"

namespace eddyline::app {
namespace {

using AfterABreak = InScratchFolder;

TEST_F(AfterABreak, TheRanksTotalsComeBackWithoutTheSkippedPairs) {
  Checkpoint checkpoint(folder / "state", "run.nc");
  checkpoint.claim();
  std::array<RunStatistics, 2> totals;
  totals[0].add(0, {}, 17);
  totals[0].skip(1, PairRecord::kSkipped);
  totals[1].skip(2, PairRecord::kLeftOut);
  totals[1].add(3, {});
  for (int rank = 0; rank < 2; ++rank) checkpoint.save(rank, totals[rank], 5);
  EXPECT_FALSE(checkpoint.gather(4, 6));
  const RunStatistics all = checkpoint.gather(4, 5).value_or(RunStatistics());
  ASSERT_EQ(all.records().size(), 3);
  EXPECT_EQ(all.measured_pairs(), (std::vector{0, 3}));
  EXPECT_EQ(all.records()[0].digest, 17);
  checkpoint.save(0, all, 5);  // as if the next run were killed before it removed the other rank's
  EXPECT_EQ(checkpoint.gather(4, 5).value_or(RunStatistics()).records().size(), 3);
}

TEST_F(AfterABreak, AJournalKeepsItsWholeEntriesWhereverItIsCut) {
  const io::Path path = folder / "points";
  std::vector<std::uintmax_t> ends;
  TrackJournal journal(path, "t.csv", 0);
  for (int pair = 0; pair < 4; ++pair) {
    journal.append(2 * pair, std::vector<TrackPoint>(pair, {.track = pair}));
    ends.push_back(std::filesystem::file_size(path));
  }
  const std::string whole = io::read_file(path);
  for (std::size_t length = 0; length <= whole.size(); ++length) {
    const TrackJournal cut(write("cut", whole.substr(0, length)), "t.csv", 100);
    const auto entries = std::ranges::upper_bound(ends, length) - ends.begin();
    ASSERT_EQ(std::ssize(cut.pairs()), entries) << length;
    if (entries < 2) continue;
    EXPECT_EQ(cut.read(entries - 1).back().track, entries - 1);
  }
  EXPECT_EQ(TrackJournal(path, "t.csv", 3).pairs(), (std::vector{0, 2}));
}

}  // namespace
}  // namespace eddyline::app
