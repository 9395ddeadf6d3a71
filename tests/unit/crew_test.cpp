#include "cpu/crew.hpp"

#include <gmock/gmock.h>

namespace eddyline::test {
namespace {

TEST(Crew, RunsEachPartOnceWhetherItsThreadsSpinOrSleep) {
  for (const int threads : {1, 2, 5}) {
    cpu::Crew crew(threads);
    std::vector<int> by_thread(threads);
    for (int round = 0; round < 2000; ++round) {
      const int each = 1 + round * 5 % cpu::Crew::kMostPartsEach;
      std::vector<int> runs(static_cast<std::size_t>(each) * threads);
      crew.run(each, [&](int part, int thread) {
        ++runs[part];
        ++by_thread[thread];
        if (round % 50 == 0) std::this_thread::sleep_for(std::chrono::microseconds(500));
      });
      ASSERT_THAT(runs, testing::Each(1));
      if (round % 100 == 99) std::this_thread::sleep_for(std::chrono::milliseconds(2));
    }
    EXPECT_THAT(by_thread, testing::Each(testing::Gt(0)));
  }
}

}  // namespace
}  // namespace eddyline::test
