// Arrays and settings on their way in, and results on their way out.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/array.h>
#include <nanobind/stl/optional.h>
#include <nanobind/stl/pair.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include "core/base/settings.hpp"

namespace eddyline::python {

namespace nb = nanobind;
using options::table_of;

using Pixels = nb::ndarray<nb::ro, nb::ndim<2>>;

ImageView view_of(const Pixels& pixels);
inline std::optional<ImageView> optional_view(const std::optional<Pixels>& pixels) {
  return pixels ? std::optional(view_of(*pixels)) : std::nullopt;
}

/// A copy, which the caller may keep and write to.
nb::object array_from(const ImageView& view);

/// A PairLoader that calls Python.
struct Loader {
  nb::callable load;
  std::pair<Pixels, Pixels> kept{};

  std::pair<ImageView, ImageView> operator()(int index) {
    const nb::gil_scoped_acquire acquire;
    kept = nb::cast<std::pair<Pixels, Pixels>>(load(index));
    return {view_of(kept.first), view_of(kept.second)};
  }
};

/// Moves the table's keys out of `given`. The table is asked for again, to see which of them have no effect.
void take_settings(nb::dict& given, const std::function<options::Table()>& table_now);

/// The Python keyword of a setting.
std::string keyword_of(std::string key);

/// An eddyline.Advice.
nb::object advice_of(const Advice& advice);

/// For each keyword, the words that it may be; or else the Python type that stands for its value.
nb::dict choices_of(const options::Table& table);

/// Sets each from its keys in `given`, and refuses any other key.
template <class... Settings>
void read_settings(const nb::dict& given, Settings&... settings) {
  nb::dict left;
  left.update(given);
  (take_settings(left, [&] { return table_of(settings); }), ...);
  for (const auto& item : left)
    throw InvalidArgument(std::string("there is no setting ") + nb::repr(item.first).c_str());
}

template <class Number>
nb::object array_of(std::vector<Number> values, std::initializer_list<std::size_t> shape) {
  auto* kept = new std::vector<Number>(std::move(values));
  const nb::capsule owner(kept, [](void* memory) noexcept { delete static_cast<std::vector<Number>*>(memory); });
  return nb::cast(nb::ndarray<nb::numpy, Number>(kept->data(), shape, owner));
}

/// Turns the library's exceptions into those of eddyline._errors.
void translate_errors();

/// The inverse of `keywords_of`: from an eddyline.Field.
Field field_of(nb::handle field);

/// The arguments of an eddyline.Rectification.
nb::tuple tuple_of(const Rectification& on);

/// Puts the units on a field's sheet, if it has a rectification.
void place_as(nb::handle field, Units& units);

/// These give the keywords of the Python classes.
nb::dict keywords_of(Field field, Size frame, const std::optional<Region>& roi = {});
nb::dict keywords_of(const Convergence& convergence);
nb::dict keywords_of(const BackendInfo& backend);

/// Other Python threads run meanwhile.
template <class Work>
decltype(auto) without_gil(const Work& work) {
  const nb::gil_scoped_release release;
  return work();
}

void bind_engines(nb::module_& module);
void bind_stereo(nb::module_& module);
void bind_tables(nb::module_& module);
void bind_tools(nb::module_& module);

}  // namespace eddyline::python
