// Which pair of another camera was taken at the same instant as each pair of the first.
#pragma once

#include "io/frames/sequence.hpp"

namespace eddyline::app {

struct Join {
  std::vector<int> partners;  // for each pair of the first, an index into the other's pairs, or -1
  bool is_plain = true;       // each pair goes with the one in its place, and nothing speaks against that
  std::string caution{};
};

/// Takes all pairs of both. It goes by the numbers in the files' names, or else by the gaps in those numbers or in the
/// time stamps. Throws InvalidArgument where nothing shows how sequences of unequal length belong together.
Join join_views(const io::Sequence& first, const io::Sequence& other);

}  // namespace eddyline::app
