// The kernels of the family EDDYLINE_FAMILY on the CPU. The build compiles this file once for each family, and Highway
// its plain bodies once for each instruction set, so that the compiler vectorises them for each.
#include "core/compute/cpu/band_runner.hpp"
#include "kernels/common/footprint.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/compute/cpu/family_kernels.hpp"
#include <hwy/foreach_target.h>

#include "core/compute/cpu/ring-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace eddyline::cpu::HWY_NAMESPACE {

/// In place of tiles, a kernel that sums terms under a window streams down its band.
template <class Kernel>
HWY_NOINLINE void windowed_rows(const Kernel& given, const Band& band) {
  constexpr int kTerms = Kernel::Tile::kTerms;
  const Kernel kernel = given;  // a copy, which no store can alias
  const int width = kernel.out.width;
  const int radius = kernel.taps.radius;
  ScratchRows scratch(band, width);
  const RowFilter filter(given.taps, width, scratch);
  const Ring<kTerms> terms(2 * radius + 1, scratch);
  const Out sums = Ring<kTerms>(1, scratch).view(0);
  for (int ahead = band.first - radius; ahead < band.last + radius; ++ahead) {
    if (ahead < 0 || ahead >= kernel.out.height) {
      terms.clear(ahead, 0, width);
    } else {
      const Out row = terms.view(ahead);
      EDDYLINE_INDEPENDENT
      for (int x = 0; x < width; ++x) {
        kernels::Sums<kTerms> values;
        EDDYLINE_UNROLL
        for (int k = 0; k < kTerms; ++k) values[k] = kernel.term(x, ahead, k);
        EDDYLINE_UNROLL
        for (int k = 0; k < kTerms; ++k) row(x, 0, k) = values[k];
      }
    }
    const int y = ahead - radius;
    if (y < band.first) continue;
    terms.filter(filter, y, sums);
    EDDYLINE_INDEPENDENT
    for (int x = 0; x < width; ++x) kernel.finish(x, y, sums_at<kTerms>(sums, x));
  }
}

template <class Kernel>
HWY_NOINLINE HWY_FLATTEN void element_rows(const Kernel& given, const Band& band) {
  if constexpr (kernels::TiledKernel<Kernel>) {
    kernels::run_tiles(given, band.first, band.last);
  } else {
    const Kernel kernel = given;  // a copy, which no store can alias
    const kernels::Extent extent = kernels::extent_of(kernel);
    for (int c = 0; c < extent.channels; ++c) {
      for (int y = band.first; y < band.last; ++y) {
        EDDYLINE_INDEPENDENT
        for (int x = 0; x < extent.width; ++x) kernels::apply(kernel, x, y, c);
      }
    }
  }
}

template <class Kernel>
void plain_rows(const void* erased, const Band& band) {
  if constexpr (kernels::WindowedKernel<Kernel>) {
    windowed_rows(*static_cast<const Kernel*>(erased), band);
  } else if constexpr (!HasTwin<Kernel>) {
    element_rows(*static_cast<const Kernel*>(erased), band);
  }
}

template <class... Kernels>
void select(kernels::List<Kernels...> /*catalogue*/, int index, const void* kernel, const Band& band) {
  static constexpr std::array kTable{&plain_rows<Kernels>...};
  kTable[index](kernel, band);
}

static void plain(int index, const void* kernel, const Band& band) {
  select(kernels::EDDYLINE_FAMILY::Kernels{}, index, kernel, band);
}

}  // namespace eddyline::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace eddyline::cpu {

HWY_EXPORT(plain);

template <class Kernel>
constexpr bool kOverPixels =
    std::is_same_v<Kernel, kernels::Normalise> || std::is_same_v<Kernel, kernels::ApplyPrefilter> ||
    std::is_same_v<Kernel, kernels::WarpMoments<3>> || std::is_same_v<Kernel, kernels::WarpMoments<6>>;

template <class Family>
void run_family(BandRunner& runner, const Launch& launch) {
  launch.visit<Family>([&]<class Kernel>(std::span<const Kernel> batch) {
    const auto rows_of = [&](const Kernel& kernel, const Band& band) {
      if constexpr (HasTwin<Kernel>) {
        run_tuned(kernel, band);
      } else {
        HWY_DYNAMIC_DISPATCH(plain)(launch.id.index, &kernel, band);
      }
    };
    if (kernels::extent_of(batch[0]).height == 1) {  // the threads share the kernels, since they cannot share rows
      return runner.run(launch.count, std::min(bands_for(launch.bytes), 1), [&](const Band& band) {
        for (int k = band.first; k < band.last; ++k)
          rows_of(batch[k], {0, kernels::extent_of(batch[k]).height, band.scratch});
      });
    }
    // A tiled kernel on cells repeats a wide halo in each band, so it takes few.
    const bool slow = kernels::TeamKernel<Kernel> || std::is_same_v<Kernel, kernels::FitParticles> ||
                      ((HasTwin<Kernel> || kernels::WindowedKernel<Kernel>)&&launch.bytes >= kLeastUncachedBytes);
    const int bands = kernels::TiledKernel<Kernel> && !kOverPixels<Kernel> ? std::min(bands_for(launch.bytes), 1)
                      : slow                                               ? ThreadPool::kMostPartsEach
                                                                           : bands_for(launch.bytes);
    const int rows = kernels::extent_of(batch[0]).height;
    runner.run(rows, bands, [&](const Band& band) {
      for (const Kernel& kernel : batch) {
        const std::int64_t height = kernels::extent_of(kernel).height;
        const Band own{static_cast<int>(height * band.first / rows), static_cast<int>(height * band.last / rows),
                       band.scratch};
        if (own.first < own.last) rows_of(kernel, own);
      }
    });
  });
}

template void run_family<kernels::EDDYLINE_FAMILY>(BandRunner& runner, const Launch& launch);

}  // namespace eddyline::cpu
#endif
