// From a result plane in host memory to the caller's Field.
#pragma once

#include <algorithm>
#include <functional>
#include <utility>
#include <vector>

#include "core/compute/executor.hpp"
#include "eddyline/field.hpp"
#include "kernels/common/result.hpp"

namespace eddyline {

/// The arrays that a method fills, each after its channel of kernels::Result.
using ResultArrays = std::vector<std::pair<int, std::vector<float> Field::*>>;

inline void size_arrays(const ResultArrays& arrays, Field& field) {
  field.flag.resize(field.grid.size());
  for (const auto& [channel, array] : arrays) (field.*array).resize(field.grid.size());
}

inline void copy_result(Executor& executor, const In& result, const ResultArrays& arrays, Field& field,
                        int flag_channel = kernels::Result::kFlag) {
  const auto copy = [&](int first, int last) {
    for (int y = first; y < last; ++y) {
      const std::size_t start = field.grid.index(0, y);
      for (const auto& [channel, array] : arrays)
        std::copy_n(result.row(y, channel), result.width, &(field.*array)[start]);
      const float* flags = result.row(y, flag_channel);
      std::transform(flags, flags + result.width, &field.flag[start],
                     [](float flag) { return static_cast<Flag>(static_cast<int>(flag)); });
    }
  };
  executor.share_rows(result.height, field.grid.size() * arrays.size() * sizeof(float), std::cref(copy));
}

}  // namespace eddyline
