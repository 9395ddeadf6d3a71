// The sums of a run, which ranks merge and checkpoints store.
#include "app/sinks/run_statistics.hpp"

#include <gtest/gtest.h>

#include <random>

namespace eddyline::app {
namespace {

constexpr Grid kGrid{.columns = 3, .rows = 2, .spacing = 4};

/// Node 0 is never measured, node 1 always, and the others by chance.
Measured random_field(std::mt19937& random) {
  Measured measured;
  Field& field = measured.field;
  field.grid = kGrid;
  for (std::size_t node = 0; node < kGrid.size(); ++node) {
    field.u.push_back(std::normal_distribution<float>(3, 1)(random));
    field.v.push_back(std::normal_distribution<float>(-1, 2)(random));
    field.flag.push_back(node == 1 || (node > 1 && random() % 3 > 0) ? Flag::kMeasured : Flag::kReplaced);
  }
  return measured;
}

TEST(RunStatistics, MergedPartsGiveTheMeanOfTheMeasuredVectors) {
  constexpr int kPairs = 30;
  std::mt19937 random(1);
  std::array<RunStatistics, 3> parts;
  std::vector<double> sums(kGrid.size());
  std::vector<int> counts(kGrid.size());
  for (int pair = 0; pair < kPairs; ++pair) {
    const Measured measured = random_field(random);
    parts[random() % parts.size()].add(pair, measured);
    for (std::size_t node = 0; node < kGrid.size(); ++node) {
      if (measured.field.flag[node] != Flag::kMeasured) continue;
      sums[node] += measured.field.v[node];
      ++counts[node];
    }
  }
  RunStatistics whole;
  for (const RunStatistics& part : parts) whole.merge(RunStatistics::parse(part.bytes()).value_or(RunStatistics()));
  const Field mean = whole.mean(kGrid);
  EXPECT_TRUE(std::isnan(mean.v[0]));
  for (std::size_t node = 1; node < kGrid.size(); ++node) EXPECT_NEAR(mean.v[node], sums[node] / counts[node], 1e-5);
  ASSERT_EQ(whole.records().size(), kPairs);
  EXPECT_TRUE(std::ranges::is_sorted(whole.records(), {}, &PairRecord::index));
}

TEST(RunStatistics, NoShortenedRecordIsTaken) {
  std::mt19937 random(2);
  RunStatistics statistics;
  statistics.add(0, random_field(random));
  statistics.skip(1, PairRecord::kSkipped);
  const std::string bytes = statistics.bytes();
  for (std::size_t length = 0; length < bytes.size(); length += 7)
    EXPECT_FALSE(RunStatistics::parse(bytes.substr(0, length))) << length;
}

}  // namespace
}  // namespace eddyline::app
