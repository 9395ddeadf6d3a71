// The tools, least squares on tiles, and the self-test.
#include <nanobind/stl/map.h>

#include "convert.hpp"
#include "core/base/self_test_report.hpp"

namespace eddyline::python {
namespace {

using Optional = std::optional<Pixels>;
template <class Number>
using Numbers = nb::ndarray<Number, nb::ndim<1>, nb::c_contig, nb::device::cpu>;

/// Reads the settings, and calls `tool(settings, compute)`.
template <class Settings, class Tool>
auto call(const nb::dict& given, Settings settings, const Tool& tool) {
  Compute compute;
  read_settings(given, settings, compute);
  const BackendInfo backend = without_gil([&] { return find_backend(compute); });
  if (!backend.warning.empty())
    nb::module_::import_("warnings").attr("warn")(backend.warning, nb::arg("stacklevel") = 2);
  return without_gil([&] { return tool(settings, compute); });
}

template <class Input, class Settings>
nb::tuple solve(Solution (*tool)(const Input&, const Settings&, const Compute&), const Input& input,
                const nb::dict& given, Settings start) {
  Solution solution = call(given, std::move(start), [&](const auto&... rest) { return tool(input, rest...); });
  const auto [width, height] = solution.image.size;
  return nb::make_tuple(
      array_of(std::move(solution.image.values), {static_cast<std::size_t>(height), static_cast<std::size_t>(width)}),
      keywords_of(solution.convergence));
}

template <class Number>
nb::object triples(const std::vector<std::array<Number, 3>>& rows) {
  std::vector<Number> values;
  for (const auto& row : rows) values.insert(values.end(), row.begin(), row.end());
  return array_of(std::move(values), {rows.size(), 3});
}

}  // namespace

void bind_tools(nb::module_& module) {
  module.def("self_test", [](const nb::dict& given) {
    Compute compute;
    read_settings(given, compute);
    const SelfTest result = without_gil([&] { return self_test(compute); });
    return nb::make_tuple(options::name_of(result.backend.backend), failures_of(result), report_of(result));
  });
  const nb::arg arg;
  module.def(
      "restore",
      [](const Pixels& image, const Optional& kernel, const nb::dict& given) {
        return solve(restore, view_of(image), given, {.kernel = optional_view(kernel)});
      },
      arg, nb::arg().none(), arg);
  module.def(
      "segment",
      [](const Pixels& image, const Optional& start, const nb::dict& given) {
        return solve(segment, view_of(image), given, {.start = optional_view(start)});
      },
      arg, nb::arg().none(), arg);
  module.def("tomography", [](const Pixels& projections, const nb::dict& given) {
    return solve(tomography, view_of(projections), given, {});
  });
  module.def("pressure", [](std::map<std::string, Optional> arrays, double spacing, const nb::dict& given) {
    const auto part = [&](const char* name) { return optional_view(arrays[name]); };
    return solve(pressure,
                 Kinematics{part("u").value(), part("v").value(), spacing, part("du_dt"), part("dv_dt"), part("uu"),
                            part("vv"), part("uv"), part("known"), part("acceleration_x"), part("acceleration_y")},
                 given, {});
  });
  module.def("surface", [](const std::vector<std::pair<Pixels, std::array<double, 12>>>& pairs, const nb::dict& given) {
    std::vector<CameraView> views;
    views.reserve(pairs.size());
    for (const auto& [image, projection] : pairs) views.push_back({view_of(image), projection});
    const Surface found = call(given, SurfaceSettings{}, [&](const auto&... rest) { return surface(views, rest...); });
    return nb::make_tuple(triples(found.vertices), triples(found.triangles), keywords_of(found.convergence));
  });
  module.def(
      "solve_least_squares", [](const Numbers<const int>& starts, const Numbers<const int>& columns,
                                const Numbers<const float>& values, const Numbers<const float>& constants,
                                const Numbers<const int>& tiles, const Numbers<float>& u, const nb::dict& given) {
        const auto span = [](const auto& array) { return std::span(array.data(), array.size()); };
        const LeastSquares problem{span(starts), span(columns), span(values), span(constants), span(tiles)};
        return keywords_of(call(given, LeastSquaresSettings{},
                                [&](const auto&... rest) { return solve_least_squares(problem, span(u), rest...); }));
      });
}

}  // namespace eddyline::python
