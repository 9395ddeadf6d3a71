#include "app/source/join.hpp"

#include <fmt/core.h>

#include <charconv>

#include "io/frames/timing.hpp"

namespace eddyline::app {
namespace {

using Places = std::vector<double>;

bool rises(const Places& places) { return std::ranges::adjacent_find(places, std::greater_equal()) == places.end(); }

Places numbers_in(const std::string& name) {
  Places numbers;
  for (std::size_t at = 0; (at = name.find_first_of("0123456789", at)) != std::string::npos;) {
    std::uint64_t number = 0;
    at = std::from_chars(&name[at], name.data() + name.size(), number).ptr - name.data();
    numbers.push_back(static_cast<double>(number));
  }
  return numbers;
}

/// Of each pair's first file, if one number in the names rises and the others stay.
Places file_numbers_of(const io::Sequence& sequence) {
  const auto of = [&](const io::Pair& pair) {
    return numbers_in(sequence.list.files()[pair.frames[0].file].filename());
  };
  const Places first = of(sequence.pairs.front());
  const std::size_t place = std::ranges::mismatch(first, of(sequence.pairs.back())).in1 - first.begin();
  Places numbers;
  for (const io::Pair& pair : sequence.pairs) {
    Places own = of(pair);
    if (place >= first.size() || own.size() != first.size()) return {};
    numbers.push_back(std::exchange(own[place], first[place]));
    if (own != first) return {};
  }
  return rises(numbers) ? numbers : Places();
}

/// Each pair's place in time, counted from the first pair. It is empty if nothing tells.
Places ticks_of(const io::Sequence& sequence, const Places& numbers) {
  if (!numbers.empty()) return io::ticks_of(numbers);
  Places times;
  for (const io::Pair& pair : sequence.pairs) times.push_back(sequence.list.time(pair.frames[0]).value_or(0));
  return times.size() > 1 && rises(times) ? io::ticks_of(times) : Places();
}

std::vector<int> partners_by(const Places& first, const Places& other) {
  std::vector<int> partners;
  for (const double place : first) {
    const auto found = std::ranges::lower_bound(other, place);
    partners.push_back(found != other.end() && *found == place ? static_cast<int>(found - other.begin()) : -1);
  }
  return partners;
}

}  // namespace

Join join_views(const io::Sequence& first, const io::Sequence& other) {
  const std::array counts{std::ssize(first.pairs), std::ssize(other.pairs)};
  const std::array numbers{file_numbers_of(first), file_numbers_of(other)};
  const std::array ticks{ticks_of(first, numbers[0]), ticks_of(other, numbers[1])};
  std::vector<int> in_order(counts[0]);
  for (int k = 0; k < counts[0]; ++k) in_order[k] = k < counts[1] ? k : -1;

  Join join{partners_by(numbers[0], numbers[1])};
  const bool numbered = !numbers[0].empty() && !numbers[1].empty();
  const auto shared = std::ranges::count_if(join.partners, [](int partner) { return partner >= 0; });
  // One program counts from 0 and another from 1, and some cameras go on from where they last stopped.
  if (!numbered || 2 * shared < std::min(counts[0], counts[1]) ||
      (ticks[0] == ticks[1] && numbers[0][0] + numbers[1][0] == 1)) {
    join.partners = ticks[0].empty() || ticks[1].empty() ? in_order : partners_by(ticks[0], ticks[1]);
    if (numbered) {
      join.caution = fmt::format("the two cameras number their files differently; {} is taken to go with {}",
                                 first.name(0, 0), other.name(0, 0));
    }
  }
  // A camera that numbers only the frames that it keeps may have lost some anywhere.
  if (counts[0] != counts[1] && join.partners == in_order) {
    throw InvalidArgument(fmt::format(
        "the sequences are of unequal length, and no gap shows where: the one from {} on has {} pairs, and the one "
        "from {} on has {}",
        first.name(0, 0), counts[0], other.name(0, 0), counts[1]));
  }
  join.is_plain = join.partners == in_order && join.caution.empty();
  return join;
}

}  // namespace eddyline::app
