// Where each block's items lie in one dense list, which runs along the rows of blocks.
#pragma once

#include "kernels/common/math.hpp"

namespace eddyline::kernels {

/// The exclusive prefix sums of each row, and its total.
struct ScanRows {
  Out totals;  // one column
  Out starts;
  In counts;
  EDDYLINE_KERNEL("scan rows", totals, starts, counts);

  EDDYLINE_HD void operator()(int /*x*/, int y) const {
    float sum = 0;
    for (int x = 0; x < counts.width; ++x) {
      starts(x, y) = sum;
      sum += counts(x, y);
    }
    totals(0, y) = sum;
  }
};

/// The exclusive prefix sums of those totals, and then their sum.
struct ScanTotals {
  In once;  // 1 x 1
  View<int> starts;
  In totals;
  EDDYLINE_KERNEL("scan totals", once, starts, totals);

  EDDYLINE_HD void operator()(int /*x*/, int /*y*/) const {
    int sum = 0;
    for (int y = 0; y <= totals.height; ++y) {
      starts(y, 0) = sum;
      sum += static_cast<int>(totals(0, y));
    }
  }
};

struct ListIndex {
  In within_rows;
  View<const int> of_rows;

  /// The column past the last gives the end of the row.
  EDDYLINE_HD int start(int x, int y) const {
    return x < within_rows.width ? of_rows(y, 0) + static_cast<int>(within_rows(x, y)) : of_rows(y + 1, 0);
  }
};

}  // namespace eddyline::kernels
