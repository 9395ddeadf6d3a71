// A source's pairs, and the measurers and plans that the factory makes for them.
#include "app/factory.hpp"
#include "scratch.hpp"

namespace eddyline::app {
namespace {

class FilmSource : public InScratchFolder {
 protected:
  FilmSource() {
    for (int k = 0; k < 8; ++k) write_frame(fmt::format("film/{}.pgm", k), k);
    job.source.inputs = {folder / "film"};
    job.source.selection.pairing = io::Pairing::kConsecutive;
    job.compute = {Backend::kCpu, 1};
  }

  Source open() { return {job, needs_of(job), observer}; }

  Job job{Command::kPiv};
  Observer observer;
};

TEST_F(FilmSource, ADigestChangesWithItsOwnFramesAlone) {
  const auto digests = [&] {
    Source source = open();
    return std::array{source.load(2).digest(), source.load(3).digest(), source.load(4).digest(), source.fingerprint()};
  };
  const auto before = digests();
  write_frame("film/2.pgm", 2);  // a copy
  write_frame("film/5.pgm", 99);
  const auto after = digests();
  for (int k = 0; k < 4; ++k) EXPECT_EQ(before[k] == after[k], k != 2) << k;
  job.source.views[0].polygons = {{{0, 0}, {9, 0}, {0, 9}}};
  EXPECT_NE(digests()[3], before[3]);
}

TEST_F(FilmSource, AFileThatIsReplacedEndsTheJobAndOneThatIsGoneIsSkipped) {
  Source source = open();
  std::filesystem::rename(write_frame("other.pgm", 99), folder / "film/4.pgm");
  std::filesystem::remove(folder / "film/7.pgm");
  EXPECT_THROW(source.load(3), io::InputChanged);
  EXPECT_THROW(source.load(6), io::FileError);
}

TEST_F(FilmSource, AFieldOfASpanIsProvisionalBesideAPairThatCannotBeRead) {
  write("film/6.pgm", "P5 broken");
  job.method.span.span = 4;
  Source source = open();
  Cluster alone;
  source.find_optics(job.output.units, job.compute, alone);
  const Measurers measurers = make_measurers(job, source, job.compute, 7, observer);
  ASSERT_EQ(measurers.size(), 1);
  for (int pair = 0; pair < 5; ++pair)
    EXPECT_EQ(measurers[0]->measure(source.load(pair)).provisional, pair == 4) << pair;
}

TEST_F(FilmSource, OnlyARunOfFieldsIsSharedAmongRanks) {
  const auto sharing = [&](const char* output) {
    job.output.path = output;
    const Source source = open();
    settle(job, source.sequence());
    return plan_of(job, source.sequence()).ranks_share;
  };
  EXPECT_EQ(sharing("run.nc"), Plan::kPairs);
  EXPECT_THROW(sharing("f.csv"), InvalidArgument);
  job.method.ensemble = true;
  EXPECT_EQ(sharing("f.csv"), Plan::kNothing);
}

}  // namespace
}  // namespace eddyline::app
