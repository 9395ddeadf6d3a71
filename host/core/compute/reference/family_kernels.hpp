// The plain bodies of the family EDDYLINE_FAMILY, in plain loops. The build compiles this file once for each family.
#include "core/compute/reference/reference_executor.hpp"
#include "kernels/common/tile.hpp"

namespace eddyline {

template <class Family>
void run_on_reference(const Launch& launch) {
  launch.visit<Family>([]<class Kernel>(std::span<const Kernel> batch) {
    for (const Kernel& kernel : batch) {
      const auto [width, height, channels] = kernels::extent_of(kernel);
      if constexpr (kernels::TiledKernel<Kernel>) {
        kernels::run_tiles(kernel, 0, height);
      } else {
        for (int c = 0; c < channels; ++c) {
          for (int y = 0; y < height; ++y) {
            for (int x = 0; x < width; ++x) kernels::apply(kernel, x, y, c);
          }
        }
      }
    }
  });
}

template void run_on_reference<kernels::EDDYLINE_FAMILY>(const Launch& launch);

}  // namespace eddyline
