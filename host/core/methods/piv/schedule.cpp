#include "core/methods/piv/schedule.hpp"

#include <algorithm>
#include <initializer_list>

namespace eddyline {
namespace {

// A first step from a coarse field is damped, for small particles overshoot; later ones are slightly over-relaxed.
constexpr float kCautiousSlope = 0.55F;
constexpr float kSlope = 0.45F;

/// These add windows to a schedule, and their indices to a pass.
void add_round(Schedule& schedule, Schedule::Pass& pass, std::initializer_list<float> sigmas) {
  for (const float sigma : sigmas) {
    pass.windows.push_back(static_cast<int>(schedule.windows.size()));
    schedule.windows.push_back({sigma});
  }
}

void add_ellipses(Schedule& schedule, Schedule::Pass& pass, float along, float across, int directions) {
  for (int k = 0; k < directions; ++k) {
    pass.windows.push_back(static_cast<int>(schedule.windows.size()));
    schedule.windows.push_back({along, across, kernels::kPi * static_cast<float>(k) / static_cast<float>(directions)});
  }
}

/// A pass with one small window, which is cheap and brings a coarse field close.
Schedule::Pass first_step(Schedule& schedule) {
  Schedule::Pass step{kCautiousSlope, {}};
  add_round(schedule, step, {3.5F});
  return step;
}

Schedule fast() {
  Schedule schedule{.sharpening = 0,
                    .risk_sigma = 8,
                    .budget = 17,
                    .least_patch = 44,
                    .least_searched = 0.12F,
                    .coarse_windows = {3.5F, 3}};
  Schedule::Pass only{kCautiousSlope, {}};
  add_round(schedule, only, {2.8F, 12});
  schedule.passes = {only};
  schedule.reach = Assessment::Reach::kRegion;  // a weak signal needs wider windows than these
  schedule.overfit = 0.5F;                      // its frames are warped by the coarse field only
  schedule.errors = {.noise = 0.05F,
                     .spread = 45,
                     .curvature = 0.008F,
                     .step = 0.0025F,
                     .floor = 0.0005F,
                     .overlap = 1.3F,
                     .growth = 3.5F};
  return schedule;
}

Schedule balanced() {
  Schedule schedule{.sharpening = 0.1F,
                    .risk_sigma = 16,
                    .budget = 150,
                    .least_patch = 26,
                    .coarse_windows = {5, 3},
                    .validates = true};
  Schedule::Pass round{kSlope, {}};
  add_round(schedule, round, {2.4F, 4.3F, 7.5F, 14, 28});
  schedule.passes = {first_step(schedule), round, round};
  schedule.errors = {.noise = 0.042F,
                     .spread = 1.6F,
                     .curvature = 0.00003F,
                     .step = 0.003F,
                     .floor = 0.00035F,
                     .overlap = 0.1F,
                     .growth = 7};
  return schedule;
}

Schedule accurate() {
  Schedule schedule{.spline = Spline::kQuintic,
                    .sharpening = 0.33F,
                    .risk_sigma = 24,
                    .budget = 400,
                    .least_patch = 26,
                    .coarse_windows = {5, 3},
                    .validates = true};
  Schedule::Pass round{kSlope, {}};
  add_round(schedule, round, {2.2F});
  Schedule::Pass all = round;
  add_round(schedule, round, {3, 4.2F, 7.5F, 14});
  Schedule::Pass wider = round;
  add_round(schedule, wider, {28});
  add_round(schedule, all, {7, 10, 15, 24, 40, 64});
  Schedule::Pass settling = wider;
  add_ellipses(schedule, settling, 20, 2.1F, 16);
  all.windows.insert(all.windows.end(), settling.windows.begin() + std::ssize(wider.windows), settling.windows.end());
  add_ellipses(schedule, all, 16, 5, 8);
  add_ellipses(schedule, all, 44, 5, 8);
  add_ellipses(schedule, all, 44, 11, 8);
  all.stiffnesses = {0.004F, 0.025F, 0.15F};
  Schedule::Pass last = all;
  last.stiffnesses.push_back(0.8F);
  schedule.passes = {first_step(schedule), round, settling, all, last};
  schedule.fits_particles = true;
  schedule.errors = {.noise = 0.0035F,
                     .spread = 1.3F,
                     .curvature = 0.016F,
                     .step = 0.06F,
                     .floor = 0.0006F,
                     .overlap = 0.32F,
                     .growth = 10};
  return schedule;
}

}  // namespace

float Schedule::smallest_window() const { return std::ranges::min(windows, {}, &WindowShape::mean_sigma).mean_sigma(); }

float Schedule::largest_window() const { return std::ranges::max(windows, {}, &WindowShape::mean_sigma).mean_sigma(); }

Schedule schedule_for(Preset preset) {
  if (preset == Preset::kFast) return fast();
  return preset == Preset::kBalanced ? balanced() : accurate();
}

}  // namespace eddyline
