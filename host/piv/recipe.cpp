#include "piv/recipe.hpp"

#include <initializer_list>

namespace eddyline {
namespace {

// A first step from a coarse field is damped, for small particles overshoot; later ones are slightly over-relaxed.
constexpr float kCautiousSlope = 0.55F;
constexpr float kSlope = 0.45F;

/// These add windows to a recipe, and their indices to a pass.
void add_round(Recipe& recipe, Recipe::Pass& pass, std::initializer_list<float> sigmas) {
  for (const float sigma : sigmas) {
    pass.windows.push_back(static_cast<int>(recipe.windows.size()));
    recipe.windows.push_back({sigma});
  }
}

void add_ellipses(Recipe& recipe, Recipe::Pass& pass, float along, float across, int directions) {
  for (int k = 0; k < directions; ++k) {
    pass.windows.push_back(static_cast<int>(recipe.windows.size()));
    recipe.windows.push_back({along, across, kernels::kPi * static_cast<float>(k) / static_cast<float>(directions)});
  }
}

Recipe fast() {
  Recipe recipe{Spline::kQuadratic, 0, 8, {{3}}};
  Recipe::Pass only{kCautiousSlope, {}};
  add_round(recipe, only, {2.8F, 12});
  recipe.passes = {only};
  recipe.errors = {.noise = 0.061F, .spread = 60, .curvature = 0.008F, .step = 0.0025F, .floor = 0.0005F};
  return recipe;
}

Recipe balanced() {
  Recipe recipe{Spline::kQuadratic, 0.1F, 16, {{5}, {3}}};
  Recipe::Pass first{kCautiousSlope, {}};
  add_round(recipe, first, {3.5F});
  Recipe::Pass round{kSlope, {}};
  add_round(recipe, round, {2.4F, 4.3F, 7.5F, 14, 28});
  recipe.passes = {first, round, round};
  recipe.errors = {
      .noise = 0.06F, .spread = 0.078F, .curvature = 0.00003F, .step = 0.003F, .floor = 0.0005F, .growth = 5};
  return recipe;
}

Recipe accurate() {
  Recipe recipe{Spline::kQuintic, 0.33F, 24, {{6}, {4}, {3}}};
  Recipe::Pass first{kCautiousSlope, {}};
  add_round(recipe, first, {3.5F});
  Recipe::Pass round{kSlope, {}};
  add_round(recipe, round, {2.2F});
  Recipe::Pass all = round;
  add_round(recipe, round, {3, 4.2F, 7.5F, 14});
  add_round(recipe, all, {7, 10, 15, 24, 40, 64});
  add_ellipses(recipe, all, 8, 2.1F, 8);
  add_ellipses(recipe, all, 20, 2.1F, 16);
  add_ellipses(recipe, all, 16, 5, 8);
  add_ellipses(recipe, all, 44, 5, 16);
  add_ellipses(recipe, all, 44, 11, 8);
  all.stiffnesses = {0.004F, 0.025F, 0.15F, 0.8F, 4};
  recipe.passes = {first, round, round, all, all, all};
  recipe.errors = {.noise = 0.031F, .spread = 0.29F, .curvature = 0.0088F, .step = 2, .floor = 0.0006F, .growth = 10};
  return recipe;
}

}  // namespace

Recipe recipe_for(Preset preset) {
  if (preset == Preset::kFast) return fast();
  return preset == Preset::kBalanced ? balanced() : accurate();
}

}  // namespace eddyline
