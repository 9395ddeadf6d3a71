// The stream's queue and thread. These also run under ThreadSanitizer, which does not see the engine's code: hence one
// thread.
#include "eddyline/stream.hpp"

#include <latch>
#include <thread>

#include "support.hpp"

namespace eddyline::test {
namespace {

class Stream : public testing::Test {
 protected:
  static constexpr Size kFrame{64, 48};

  Stream() {
    synth::ParticleCamera camera({.size = kFrame}, synth::make_flow(FlowKind::kUniform, kFrame, 2, 1));
    std::generate_n(std::back_inserter(film), 12, [&] { return camera.next(); });
  }

  PivStream open(const StreamSettings& settings, PivStream::Callback also = {}) {
    return PivStream(kFrame, fast, settings, one_thread, [this, also = std::move(also)](const TimedField& result) {
      firsts.push_back(result.frame);
      EXPECT_EQ(result.time_b, result.time_a + 1);
      if (also) also(result);
    });
  }
  auto push(PivStream& stream, int frame) { return stream.push(film[frame].view(), frame); }

  const PivSettings fast{.preset = Preset::kFast};
  const Compute one_thread{Backend::kCpu, 1};
  std::vector<synth::Frame> film;
  std::vector<std::int64_t> firsts;
};

TEST_F(Stream, FuturesAndTheCallbackGiveEachPairInOrder) {
  for (const Pairing pairing : {Pairing::kConsecutive, Pairing::kPairs}) {
    firsts.clear();
    PivStream stream = open({pairing, 1});
    std::vector<std::future<std::optional<TimedField>>> futures(6);
    for (int k = 0; k < 6; ++k) futures[k] = push(stream, k);
    std::vector<std::int64_t> expected;
    for (int k = 0; k < 6; ++k) {
      const std::optional<TimedField> result = futures[k].get();
      ASSERT_EQ(result.has_value(), pairing == Pairing::kPairs ? k % 2 == 1 : k > 0);
      if (!result) continue;
      expected.push_back(k - 1);
      EXPECT_LT(distance(result->field, measure({{}, film[k - 1], film[k]}, fast, one_thread)), 0.02);
    }
    EXPECT_EQ(firsts, expected);
    EXPECT_EQ(stream.counts().dropped, 0);
  }
}

TEST_F(Stream, AFullQueueDropsItsOldestAndNoFieldSpansTheGap) {
  std::latch busy(1);
  std::latch go(1);
  PivStream stream = open({.when_full = WhenFull::kDropOldest}, [&](const TimedField& result) {
    EXPECT_NEAR(result.field.u[100], std::sqrt(3), 0.2);
    if (result.frame > 0) return;
    busy.count_down();
    go.wait();
  });
  push(stream, 0);
  push(stream, 1);
  busy.wait();
  auto dropped = push(stream, 2);
  for (int k = 3; k < 8; ++k) push(stream, k);
  EXPECT_FALSE(dropped.get());
  go.count_down();
  stream.finish();
  EXPECT_THAT(firsts, testing::ElementsAre(0, 5, 6));
  EXPECT_EQ(stream.counts().dropped, 4);
}

TEST_F(Stream, MasksAndRestartsKeepTheirPlaceAmongTheFrames) {
  PivStream stream = open({.capacity = 8});
  const std::vector<float> ones(film[0].pixels.size(), 1);
  push(stream, 0);
  auto before = push(stream, 1);
  stream.set_mask({ones.data(), kFrame});
  auto masked = push(stream, 2);
  stream.clear_mask();
  auto after = push(stream, 3);
  stream.restart();
  EXPECT_FALSE(push(stream, 7).get());
  EXPECT_THROW(stream.push({ones.data(), {32, 32}}, 0), InvalidImage);
  EXPECT_FALSE(push(stream, 9).get());
  EXPECT_EQ(before.get()->field.flag[100], Flag::kMeasured);
  EXPECT_EQ(masked.get()->field.flag[100], Flag::kMasked);
  EXPECT_EQ(after.get()->field.flag[100], Flag::kMeasured);
}

TEST_F(Stream, ACallbackThatThrowsFailsTheStream) {
  PivStream stream = open({}, [&](const TimedField& /*result*/) { stream.finish(); });
  push(stream, 0);
  EXPECT_THROW(push(stream, 1).get(), InvalidArgument);
  EXPECT_THROW(push(stream, 2), InvalidArgument);
  EXPECT_THROW(stream.finish(), InvalidArgument);
}

TEST_F(Stream, ManyThreadsMayCallItAndItsEndLosesNothing) {
  for (const WhenFull when_full : {WhenFull::kBlock, WhenFull::kDropOldest}) {
    std::int64_t delivered = 0;
    std::int64_t dropped = 0;
    {
      PivStream stream(kFrame, fast, {.when_full = when_full}, one_thread,
                       [&](const TimedField& /*any*/) { ++delivered; });
      const auto work = [&] {
        for (int k = 0; k < 40; ++k) {
          push(stream, k % 12);
          if (k % 7 == 0) k % 2 == 0 ? stream.clear_mask() : stream.set_mask(film[0].view());
          if (k == 20) stream.finish();
          EXPECT_GT(stream.counts().frames, k);
        }
      };
      std::array threads{std::thread(work), std::thread(work), std::thread(work)};
      for (std::thread& thread : threads) thread.join();
      dropped = stream.counts().dropped;
    }
    EXPECT_EQ(delivered + dropped, 119);
  }
}

}  // namespace
}  // namespace eddyline::test
