// The functions of eddyline.h for stereo.
#include <bit>

#include "core/api/c/calls.hpp"
#include "core/api/c/options.hpp"

namespace eddyline::c {
namespace {

/// For an array that holds a, b, a, b and so on.
PairLoader interleaved(const eddyline_image* frames, const char* name) {
  return [=](std::ptrdiff_t k) {
    const eddyline_image* pair = &given(frames, name) + 2 * k;
    return std::pair(view_of(pair, "a"), view_of(pair + 1, "b"));
  };
}

Camera camera_of(const char* json) { return parse_camera(&given(json, "a camera")); }

StereoEngine& stereo_of(eddyline_engine* engine) {
  return engine_of<StereoEngine>(engine, "the engine is not from eddyline_stereo_create");
}

}  // namespace
}  // namespace eddyline::c

namespace c = eddyline::c;

eddyline_status eddyline_find_sheet(const char* left_camera, const char* right_camera, int32_t instants,
                                    const eddyline_image* left, const eddyline_image* right,
                                    const eddyline_piv_options* options, eddyline_sheet_fit* fit) {
  return c::guarded([&] {
    c::given(fit, "fit");
    const eddyline::Compute compute = c::chosen_by(options).compute;
    *fit = std::bit_cast<eddyline_sheet_fit>(eddyline::find_sheet(c::camera_of(left_camera), c::camera_of(right_camera),
                                                                  instants, c::loader_of(left, right), compute));
  });
}

eddyline_status eddyline_stereo_create(const char* left_camera, const char* right_camera, const eddyline_sheet* sheet,
                                       double scale, const eddyline_piv_options* options,
                                       eddyline_rectification* rectification, eddyline_engine** engine) {
  return c::guarded([&] {
    c::given(engine, "engine") = nullptr;
    eddyline::Camera left = c::camera_of(left_camera);
    eddyline::Camera right = c::camera_of(right_camera);
    if (sheet != nullptr) left.sheet = right.sheet = std::bit_cast<eddyline::Sheet>(*sheet);
    const auto [settings, compute] = c::chosen_by(options);
    eddyline::StereoEngine made(left, right, settings, scale != 0 ? std::optional(scale) : std::nullopt, compute);
    if (rectification != nullptr) *rectification = std::bit_cast<eddyline_rectification>(made.rectification());
    *engine = new eddyline_engine{std::move(made)};
  });
}

eddyline_status eddyline_engine_set_masks(eddyline_engine* engine, const eddyline_image* left,
                                          const eddyline_image* right) {
  const auto view = [](const eddyline_image* mask) {
    return mask != nullptr ? std::optional(c::view_of(mask, "mask")) : std::nullopt;
  };
  return c::guarded([&] { c::stereo_of(engine).set_masks(view(left), view(right)); });
}

eddyline_status eddyline_engine_process_stereo(eddyline_engine* engine, int32_t pairs, const eddyline_image* left,
                                               const eddyline_image* right, const eddyline_field** field) {
  return c::guarded([&] {
    c::given(field, "field") = nullptr;
    const eddyline::Field& found =
        c::stereo_of(engine).process_ensemble(pairs, c::interleaved(left, "left"), c::interleaved(right, "right"));
    *field = c::hand_out(*engine, found);
  });
}

eddyline_status eddyline_engine_learn_background_stereo(eddyline_engine* engine, int32_t pairs,
                                                        const eddyline_image* left, const eddyline_image* right) {
  return c::guarded([&] {
    c::stereo_of(engine).learn_background(pairs, c::interleaved(left, "left"), c::interleaved(right, "right"));
  });
}
