// Which pairs of two cameras belong together.
#include "app/source/join.hpp"

#include <random>

#include "scratch.hpp"

namespace eddyline::app {
namespace {

class JoinViews : public InScratchFolder {
 protected:
  io::Sequence camera(const std::string& name, const std::vector<int>& instants, int offset = 0) {
    std::filesystem::remove_all(folder / name);
    for (const int instant : instants) {
      for (const char side : {'a', 'b'})
        write_frame(fmt::format("{}/run7_{:04}_{}.pgm", name, instant + offset, side), 0);
    }
    return io::pair_frames(io::FrameList({folder / name}), {}, io::Pairing::kAuto);
  }
};

using Instants = std::array<std::vector<int>, 2>;

Likeness same_in(const Instants& instants) {
  return [&](int first, int other) { return instants[0][first] == instants[1][other] ? 5.0 : 0.0; };
}

TEST_F(JoinViews, OnlyPairsOfOneInstantAreJoined) {
  std::mt19937 random(1);
  int joined = 0;
  for (int draw = 0; draw < 90; ++draw) {
    // Where the counters differ, both cameras have the first instant.
    const int offset = std::array{0, 500, 0, 1, 0, -1}[draw % 6];
    Instants instants;
    for (std::vector<int>& own : instants) {
      for (int instant = 1; instant <= 14; ++instant) {
        if (random() % 7 > 0 || (instant == 1 && offset != 0)) own.push_back(instant);
      }
    }
    const io::Sequence left = camera("one", instants[0]);
    const io::Sequence right = camera("two", instants[1], offset);
    const auto [own, other] = std::ranges::mismatch(instants[0], instants[1]);
    if (instants[0] != instants[1] && (own == instants[0].end() || other == instants[1].end())) {
      EXPECT_THROW(join_views(left, right, same_in(instants)), Error) << draw;  // one merely ends early
      continue;
    }
    const Join join = join_views(left, right, same_in(instants));
    for (std::size_t k = 0; k < instants[0].size(); ++k) {
      const auto partner = std::ranges::find(instants[1], instants[0][k]);
      EXPECT_EQ(join.partners[k], partner == instants[1].end() ? -1 : partner - instants[1].begin()) << draw;
    }
    ++joined;
  }
  EXPECT_GT(joined, 68);
}

TEST_F(JoinViews, TheFramesDecideBetweenTheNumbersAndTheOrder) {
  const io::Sequence left = camera("one", {1, 2, 3, 4});
  const io::Sequence right = camera("two", {2, 3, 4, 5});
  const Join counted_on = join_views(left, right, same_in({{{1, 2, 3, 4}, {1, 2, 3, 4}}}));
  EXPECT_EQ(counted_on.partners, (std::vector{0, 1, 2, 3}));
  EXPECT_EQ(counted_on.caution, "");
  EXPECT_EQ(join_views(left, right, same_in({{{1, 2, 3, 4}, {2, 3, 4, 5}}})).partners, (std::vector{-1, 0, 1, 2}));
  const Join undecided = join_views(left, right, [](int, int) { return 0.0; });
  EXPECT_EQ(undecided.partners, counted_on.partners);
  EXPECT_NE(undecided.caution, "");
}

TEST_F(JoinViews, ALossThatTheNumbersHideIsRefusedButNotADarkPair) {
  const io::Sequence left = camera("one", {1, 2, 3, 4, 5});
  const io::Sequence right = camera("two", {1, 2, 3, 4, 5});
  EXPECT_THROW(join_views(left, right, same_in({{{1, 3, 4, 5, 6}, {1, 2, 3, 4, 5}}})), io::FileError);
  EXPECT_EQ(join_views(left, right, same_in({{{1, 2, -1, 4, 5}, {1, 2, -2, 4, 5}}})).caution, "");
}

}  // namespace
}  // namespace eddyline::app
