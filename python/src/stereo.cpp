// Cameras, which Python keeps as the text of their files, and the engines that take them.
#include "eddyline/stereo.hpp"
#include "convert.hpp"
#include "core/base/projector.hpp"

namespace eddyline::python {
namespace {

using Triple = std::array<double, 3>;

nb::object projected(const std::string& camera, const std::vector<Triple>& points) {
  const CameraProjector projector(parse_camera(camera));
  std::vector<double> pixels;
  for (const Triple& point : points) std::ranges::copy(projector(point), std::back_inserter(pixels));
  return array_of(std::move(pixels), {points.size(), 2});
}

void bind_stereo_engine(nb::module_& module) {
  nb::class_<StereoEngine> type(module, "StereoEngine");
  type.def(
      "__init__",
      [](StereoEngine* self, const std::string& left, const std::string& right, std::optional<double> scale,
         const nb::dict& given) {
        PivSettings settings;
        Compute compute;
        nb::dict rest;
        rest.update(given);
        take_settings(rest, [&] { return options::stereo_table(settings); });
        read_settings(rest, compute);
        without_gil(
            [&] { new (self) StereoEngine(parse_camera(left), parse_camera(right), settings, scale, compute); });
      },
      nb::arg(), nb::arg(), nb::arg().none(), nb::arg());
  type.def(
      "set_masks",
      [](StereoEngine& self, const std::optional<Pixels>& left, const std::optional<Pixels>& right) {
        without_gil([&] { self.set_masks(optional_view(left), optional_view(right)); });
      },
      nb::arg().none(), nb::arg().none());
  type.def("process", [](StereoEngine& self, int pairs, const nb::callable& left, const nb::callable& right) {
    Loader first{left};
    Loader second{right};
    return keywords_of(*without_gil([&] { return &self.process_ensemble(pairs, std::ref(first), std::ref(second)); }),
                       self.rectification().size);
  });
  type.def("learn_background", [](StereoEngine& self, int pairs, const nb::callable& left, const nb::callable& right) {
    Loader first{left};
    Loader second{right};
    without_gil([&] { self.learn_background(pairs, std::ref(first), std::ref(second)); });
  });
  type.def("rectification", [](const StereoEngine& self) { return tuple_of(self.rectification()); });
  type.def("backend", [](const StereoEngine& self) { return keywords_of(self.backend()); });
}

struct PlacedDewarper : Dewarper {
  PlacedDewarper(const Camera& camera, const Rectification& on, const Compute& compute)
      : Dewarper(camera, on, compute), rectification(on) {}

  Rectification rectification;
};

void bind_dewarper(nb::module_& module) {
  nb::class_<PlacedDewarper> type(module, "Dewarper");
  type.def(
      "__init__",
      [](PlacedDewarper* self, const std::string& text, std::optional<double> scale, const nb::dict& given) {
        Compute compute;
        read_settings(given, compute);
        const Camera camera = parse_camera(text);
        without_gil(
            [&] { new (self) PlacedDewarper(camera, rectification_of(std::span(&camera, 1), scale), compute); });
      },
      nb::arg(), nb::arg().none(), nb::arg());
  type.def("process", [](PlacedDewarper& self, const Pixels& frame) {
    return array_from(without_gil([&] { return self.process(view_of(frame)); }));
  });
  type.def(
      "mask",
      [](PlacedDewarper& self, const std::optional<Pixels>& drawn) {
        return array_from(self.mask(optional_view(drawn)));
      },
      nb::arg().none());
  type.def("rectification", [](const PlacedDewarper& self) { return tuple_of(self.rectification); });
}

}  // namespace

void bind_stereo(nb::module_& module) {
  module.def("describe_camera", [](const std::string& text) {
    const Camera camera = parse_camera(text);
    return nb::make_tuple(nb::make_tuple(camera.frame.height, camera.frame.width),
                          Triple{camera.sheet.z, camera.sheet.slope_x, camera.sheet.slope_y});
  });
  module.def("with_sheet", [](const std::string& text, const Triple& sheet) {
    Camera camera = parse_camera(text);
    camera.sheet = std::bit_cast<Sheet>(sheet);
    return to_json(camera);
  });
  module.def("project", projected);
  module.def("find_sheet", [](const std::string& left, const std::string& right, int instants, const nb::callable& load,
                              const nb::dict& given) {
    Compute compute;
    read_settings(given, compute);
    Loader loader{load};
    const SheetFit fit = without_gil(
        [&] { return find_sheet(parse_camera(left), parse_camera(right), instants, std::ref(loader), compute); });
    return nb::make_tuple(std::bit_cast<Triple>(fit.sheet), fit.thickness, fit.disparity_before, fit.disparity_after,
                          fit.agreement);
  });
  bind_stereo_engine(module);
  bind_dewarper(module);
}

}  // namespace eddyline::python
