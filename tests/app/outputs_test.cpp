// The files that a job claims.
#include "app/outputs.hpp"

#include <gmock/gmock.h>

#include "scratch.hpp"

namespace eddyline::app {
namespace {

using ClaimedOutputs = InScratchFolder;

TEST_F(ClaimedOutputs, AreLockedUntilTheyAreCommitted) {
  const std::string path = write("f.csv", "old");
  Outputs first;
  first.claim(path);
  EXPECT_THAT([&] { Outputs().claim(path); }, testing::ThrowsMessage<io::FileError>(testing::HasSubstr("another run")));
  first.file(path).write("new");
  EXPECT_EQ(io::read_file(path), "old");
  first.commit();
  EXPECT_EQ(io::read_file(path), "new");
  EXPECT_NO_THROW(Outputs().claim(path));
}

TEST_F(ClaimedOutputs, AreAllNamedWhenTheyAreInTheWay) {
  Outputs outputs;
  for (const std::string& path : {write("a", "1"), std::string(folder / "b"), write("c", "3")}) outputs.claim(path);
  EXPECT_THAT([&] { outputs.refuse_to_replace(false); },
              testing::Throws<AlreadyThere>(
                  testing::Property(&AlreadyThere::paths, testing::ElementsAre(folder / "a", folder / "c"))));
  EXPECT_THROW(outputs.claim(folder / "." / "b"), InvalidArgument);
  EXPECT_THROW(outputs.claim(write("d", "4"), {folder / "d"}), InvalidArgument);
}

TEST_F(ClaimedOutputs, LeaveNothingBehindOfTheirOwnOrOfAKilledJob) {
  write(".f.csv.part", "half a result");
  write(".f.csv.lock", "");
  Outputs().claim(folder / "f.csv");
  EXPECT_TRUE(std::filesystem::is_empty(folder));
}

}  // namespace
}  // namespace eddyline::app
