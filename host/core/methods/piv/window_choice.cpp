#include "core/methods/piv/window_choice.hpp"

#include "core/compute/taps.hpp"

namespace eddyline {
namespace {

using namespace kernels;

/// What a fit under this window spends, in units of the misfit per pixel: in proportion to its centre's weight.
float freedom(const WindowShape& shape) {
  constexpr float kPrice = 10.5F;  // higher prefers wider windows
  return kPrice / (2 * kPi * shape.along * shape.across);
}

}  // namespace

WindowChoice::WindowChoice(Executor& executor, const CellModel& cells, const In& smallest, float sigma)
    : executor_(executor),
      cells_(cells),
      smallest_(smallest),
      neighbourhood_(cell_taps(sigma)),
      terms_(executor, cells.size(), NoiseTerms::kChannels),
      local_terms_(executor, cells.size(), NoiseTerms::kChannels),
      blend_(executor, cells.size(), Blended::kChannels) {}

void WindowChoice::start(const In& candidate, const WindowShape& shape, int pairs) {
  executor_.launch(NoiseTerms{terms_, cells_.model(), cells_.field(), candidate});
  executor_.launch(Blur{local_terms_, terms_, neighbourhood_});
  executor_.launch(Blend<true>{blend_, candidate, local_terms_, smallest_, shape.mean_sigma(), freedom(shape),
                               shape.covariance(), static_cast<float>(pairs)});
}

void WindowChoice::offer(const In& candidate, const WindowShape& shape) {
  executor_.launch(Misfit{terms_.slice(0), cells_.model(), cells_.field(), candidate});
  executor_.launch(Blur{local_terms_.slice(0), terms_.slice(0), neighbourhood_});
  executor_.launch(Blend<false>{blend_, candidate, local_terms_.slice(0), smallest_, shape.mean_sigma(), freedom(shape),
                                shape.covariance()});
}

}  // namespace eddyline
