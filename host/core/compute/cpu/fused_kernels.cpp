// Tuned twins of the fused kernels. In place of tiles they stream down a band, and keep only the last few rows of each
// stage, so that those stay in cache.
#include <span>

#include "core/compute/cpu/cpu_kernels.hpp"
#include "kernels/particles/field.hpp"
#include "kernels/piv/prior.hpp"

#undef HWY_TARGET_INCLUDE
#define HWY_TARGET_INCLUDE "core/compute/cpu/fused_kernels.cpp"
#include <hwy/foreach_target.h>

#include "core/compute/cpu/ring-inl.hpp"

HWY_BEFORE_NAMESPACE();
namespace eddyline::cpu::HWY_NAMESPACE {

using kernels::Vec2;

void fit_window(const kernels::FitWindow& given, const Band& band) {
  using kernels::Moment;
  constexpr int kTerms = kernels::FitWindow::kTerms;
  const kernels::FitWindow kernel = given;
  const int width = kernel.out.width;
  const int radius = kernel.taps.radius;
  ScratchRows scratch(band, width);
  const RowFilter filter(given.taps, width, scratch);
  const Ring<2> smooth(radius + 1, scratch);
  const Ring<2> rhs(2 * radius + 1, scratch);
  const Out sums = Ring<kTerms>(1, scratch).view(0);
  for (int ahead = band.first - radius; ahead < band.last + radius; ++ahead) {
    if (ahead < 0 || ahead >= kernel.out.height) {
      rhs.clear(ahead, 0, width);
    } else {
      const Out mean = smooth.view(ahead);
      const Out row = rhs.view(ahead);
      for (int c = 0; c < 2; ++c) filter.run(ahead, kernel.start, c, mean.row(0, c));
      EDDYLINE_INDEPENDENT
      for (int x = 0; x < width; ++x) {
        const Vec2 value = (1 / kernel.coverage(x, ahead)) * vec2(mean, x, 0);
        const Vec2 terms{kernel.term(x, ahead, Moment::kRhs, value), kernel.term(x, ahead, Moment::kRhs + 1, value)};
        put(mean, x, 0, value);
        put(row, x, 0, terms);
      }
    }
    const int y = ahead - radius;
    if (y < band.first) continue;
    for (int c = 0; c < Moment::kRhs; ++c) filter.run(y, kernel.model, c, sums.row(0, c));
    rhs.filter(filter, y, sums, Moment::kRhs);
    const Out mean = smooth.view(y);
    EDDYLINE_INDEPENDENT
    for (int x = 0; x < width; ++x) kernel.finish(x, y, vec2(mean, x, 0), sums_at<kTerms>(sums, x));
  }
}

HWY_INLINE void roughen_row(const float* above, const float* centre, const float* below, float* to, int width) {
  for (int x = 0; x < width; x += kLanes) {
    const auto beside = [x](const float* row) HWY_ATTR { return load(row + x - 1) + load(row + x + 1); };
    const Vec sides = beside(centre) + load(above + x) + load(below + x);
    store(hn::NegMulAdd(splat(0.25F), beside(above) + beside(below),
                        hn::NegMulAdd(splat(0.5F), sides, splat(3) * load(centre + x))),
          to + x);
  }
}

template <class Kernel>
void rough_rows(const Kernel& given, const Band& band) {
  constexpr int kInner = kernels::RoughnessTile::kFactors - 1;
  const Kernel kernel = given;
  const int width = kernel.out.width;
  ScratchRows scratch(band, width);
  const std::array<Ring<2>, kInner> factors{Ring<2>(3, scratch), Ring<2>(3, scratch), Ring<2>(3, scratch)};
  const Out rough = Ring<2>(1, scratch).view(0);
  const auto roughen = [&](int factor, int y, const Out& to) HWY_ATTR {
    for (int c = 0; c < 2; ++c) {
      const auto in = [&](int j)
                          HWY_ATTR { return factor == 0 ? kernel.trial.row(j, c) : factors[factor - 1].row(j, c); };
      roughen_row(in(y - 1), in(y), in(y + 1), to.row(0, c), width);
    }
  };
  // Each factor runs one row behind the one before it.
  for (int ahead = band.first - kInner; ahead < band.last + kInner; ++ahead) {
    for (int factor = 0; factor < kInner && ahead - factor >= band.first - kInner + factor; ++factor) {
      const int y = ahead - factor;
      const bool inner = y > 0 && y < kernel.out.height - 1;
      if (inner) roughen(factor, y, factors[factor].view(y));
      factors[factor].clear(y, -1, 1);
      factors[factor].clear(y, inner ? width - 1 : 0, width + 1);
    }
    const int y = ahead - kInner;
    if (y < band.first) continue;
    roughen(kInner, y, rough);
    EDDYLINE_INDEPENDENT
    for (int x = 0; x < width; ++x) kernel.finish(x, y, vec2(rough, x, 0));
  }
}

void relax_smooth(const kernels::RelaxSmooth& kernel, const Band& band) { rough_rows(kernel, band); }
void relax_pairs(const kernels::RelaxPairs& kernel, const Band& band) { rough_rows(kernel, band); }

}  // namespace eddyline::cpu::HWY_NAMESPACE
HWY_AFTER_NAMESPACE();

#if HWY_ONCE
namespace eddyline::cpu {

HWY_EXPORT(fit_window);
HWY_EXPORT(relax_smooth);
HWY_EXPORT(relax_pairs);

void run_tuned(const kernels::FitWindow& kernel, const Band& band) { HWY_DYNAMIC_DISPATCH(fit_window)(kernel, band); }
void run_tuned(const kernels::RelaxSmooth& kernel, const Band& band) {
  HWY_DYNAMIC_DISPATCH(relax_smooth)(kernel, band);
}

void run_tuned(const kernels::RelaxPairs& kernel, const Band& band) { HWY_DYNAMIC_DISPATCH(relax_pairs)(kernel, band); }

}  // namespace eddyline::cpu
#endif
