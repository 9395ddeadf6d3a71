// The terms of |D u + c|^2 / 2 that belong to the tiles of one rank.
#pragma once

#include <functional>
#include <span>
#include <vector>

namespace eddyline {

struct Entry {
  int variable;
  float value;
};

struct Terms {
  std::vector<int> starts{0};
  std::vector<Entry> entries;
  std::vector<float> constants;

  /// Adds `gain` times these to the open term. A variable may come more than once.
  Terms& add(std::initializer_list<Entry> more, float gain = 1) {
    for (const Entry entry : more) entries.push_back({entry.variable, gain * entry.value});
    return *this;
  }
  void close(float constant = 0) {
    starts.push_back(static_cast<int>(entries.size()));
    constants.push_back(constant);
  }
};

struct TiledProblem {
  int tiles = 0;
  std::function<void(int tile, Terms& terms)> pose;
  /// Each variable is at home in one tile. Only those that another tile holds can lie on a seam.
  std::function<int(int variable)> home;
};

}  // namespace eddyline
