#include "core/api/c/calls.hpp"

#include <array>

namespace eddyline::c {
namespace {

thread_local std::array<char, 512> last_error{};  // of a fixed size, so that reporting cannot fail

}  // namespace

eddyline_status failed(eddyline_status status, std::string_view message) noexcept {
  last_error[message.copy(last_error.data(), last_error.size() - 1)] = '\0';
  return status;
}

ImageView view_of(const eddyline_image* image, const char* name) {
  const eddyline_image& plain = given(image, name);
  return {plain.pixels, enumerator_of<PixelType>(plain.type), {plain.width, plain.height}, plain.stride};
}

PairLoader loader_of(const eddyline_image* a, const eddyline_image* b) {
  return [=](int k) { return std::pair(view_of(&given(a, "a") + k, "a"), view_of(&given(b, "b") + k, "b")); };
}

eddyline_field plain_field(const Field& field, const Convergence& solver, std::string& advice) {
  advice.clear();
  for (const Advice& item : advise(field)) advice += item.title + ". " + item.text + "\n";
  const auto array = [](const std::vector<float>& values) { return values.empty() ? nullptr : values.data(); };
  return {.columns = field.grid.columns,
          .rows = field.grid.rows,
          .x0 = field.grid.x0,
          .y0 = field.grid.y0,
          .spacing = field.grid.spacing,
          .u = array(field.u),
          .v = array(field.v),
          .flag = reinterpret_cast<const std::uint8_t*>(field.flag.data()),
          .correlation = array(field.correlation),
          .sigma_u = array(field.sigma_u),
          .sigma_v = array(field.sigma_v),
          .peak_ratio = array(field.peak_ratio),
          .window_major = array(field.window_major),
          .window_minor = array(field.window_minor),
          .window_angle = array(field.window_angle),
          .converged = solver.converged ? 1 : 0,
          .iterations = solver.iterations,
          .residual = solver.residual,
          .energy = solver.energy,
          .hot_pixel_share = field.hot_pixel_share,
          .static_share = field.static_share,
          .advice = advice.c_str(),
          .acceleration_x = array(field.acceleration_x),
          .acceleration_y = array(field.acceleration_y),
          .w = array(field.w),
          .sigma_w = array(field.sigma_w),
          .residual_px = array(field.residual),
          .unfinished_share = field.unfinished_share};
}

const eddyline_field* hand_out(eddyline_engine& engine, const Field& field, const Convergence& solver) {
  engine.field = plain_field(field, solver, engine.advice);
  return &engine.field;
}

}  // namespace eddyline::c

const char* eddyline_last_error() { return eddyline::c::last_error.data(); }
