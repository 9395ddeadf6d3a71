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

TEST_F(JoinViews, OnlyPairsOfOneInstantAreJoined) {
  std::mt19937 random(1);
  int joined = 0;
  for (int draw = 0; draw < 60; ++draw) {
    const int offset = draw % 3 == 0 ? 500 : 0;  // a camera that goes on counting; both then have the first instant
    std::array<std::vector<int>, 2> instants;
    for (std::vector<int>& own : instants) {
      for (int instant = 1; instant <= 14; ++instant) {
        if (random() % 7 > 0 || (instant == 1 && offset > 0)) own.push_back(instant);
      }
    }
    const io::Sequence left = camera("one", instants[0]);
    const io::Sequence right = camera("two", instants[1], offset);
    const auto [own, other] = std::ranges::mismatch(instants[0], instants[1]);
    if (instants[0] != instants[1] && (own == instants[0].end() || other == instants[1].end())) {
      EXPECT_THROW(join_views(left, right), InvalidArgument) << draw;  // one merely ends early
      continue;
    }
    const Join join = join_views(left, right);
    for (std::size_t k = 0; k < instants[0].size(); ++k) {
      const auto partner = std::ranges::find(instants[1], instants[0][k]);
      EXPECT_EQ(join.partners[k], partner == instants[1].end() ? -1 : partner - instants[1].begin()) << draw;
    }
    EXPECT_EQ(join.caution.empty(), offset == 0);
    ++joined;
  }
  EXPECT_GT(joined, 45);
}

TEST_F(JoinViews, CountingFromZeroOrOneIsWarnedOf) {
  const Join join = join_views(camera("one", {1, 2, 3}), camera("two", {0, 1, 2}));
  EXPECT_EQ(join.partners, (std::vector{0, 1, 2}));
  EXPECT_FALSE(join.caution.empty() || join.is_plain);
}

}  // namespace
}  // namespace eddyline::app
