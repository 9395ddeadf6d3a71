// The plain kernel bodies, compiled once per instruction set so that the compiler vectorises them for each.
#include "core/compute/cpu/cpu_kernels.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/compute/cpu/plain_kernels.cpp"
#include <hwy/foreach_target.h>
#include <hwy/highway.h>

HWY_BEFORE_NAMESPACE();
namespace eddyline::cpu::HWY_NAMESPACE {

template <class Kernel>
HWY_NOINLINE HWY_FLATTEN void plain_rows(const void* erased, const Band& band) {
  if constexpr (kernels::TiledKernel<Kernel> && !HasTwin<Kernel>) {
    kernels::run_tiles(*static_cast<const Kernel*>(erased), band.first, band.last);
  } else if constexpr (!HasTwin<Kernel>) {
    const Kernel kernel = *static_cast<const Kernel*>(erased);  // a copy, which no store can alias
    const kernels::Extent extent = kernels::extent_of(kernel);
    for (int c = 0; c < extent.channels; ++c) {
      for (int y = band.first; y < band.last; ++y) {
        EDDYLINE_INDEPENDENT
        for (int x = 0; x < extent.width; ++x) kernels::apply(kernel, x, y, c);
      }
    }
  }
}

template <class... Kernels>
void select(kernels::List<Kernels...> /*catalogue*/, int index, const void* kernel, const Band& band) {
  static constexpr std::array kTable{&plain_rows<Kernels>...};
  kTable[index](kernel, band);
}

void plain(int index, const void* kernel, const Band& band) { select(kernels::Catalogue{}, index, kernel, band); }

const char* target_name() { return hwy::TargetName(HWY_TARGET); }

}  // namespace eddyline::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace eddyline::cpu {

HWY_EXPORT(plain);
HWY_EXPORT(target_name);

void run_plain(int index, const void* kernel, const Band& band) { HWY_DYNAMIC_DISPATCH(plain)(index, kernel, band); }
const char* instruction_set() { return HWY_DYNAMIC_DISPATCH(target_name)(); }

}  // namespace eddyline::cpu
#endif
