#include "convert.hpp"

#include "core/base/codes.hpp"
#include "core/base/table.hpp"

namespace eddyline::python {
namespace {

std::string word_of(nb::handle given) {
  const bool is_real = PyIndex_Check(given.ptr()) == 0 && nb::hasattr(given, "__float__");
  if (is_real) return options::word_of(nb::cast<double>(nb::float_(given)));
  return nb::steal<nb::bytes>(PyUnicode_EncodeFSDefault(nb::str(given).ptr())).c_str();
}

options::WordList words_of(const options::Setting& setting, nb::handle given) {
  if (given.is_none()) return {};
  if (nb::isinstance<nb::str>(given) || PySequence_Size(given.ptr()) < 0) {
    PyErr_Clear();
    if (std::holds_alternative<bool*>(setting.value)) return {nb::cast<int>(nb::int_(given)) != 0 ? "true" : "false"};
    if (nb::isinstance<nb::str>(given) || !nb::isinstance<nb::iterable>(given) || nb::hasattr(given, "__float__"))
      return {word_of(given)};
  }
  options::WordList words;
  for (const nb::handle item : given) words.push_back(word_of(item));
  return words;
}

void assign(const options::Setting& setting, nb::handle given) {
  const bool has_own_words = std::holds_alternative<options::Words>(setting.value);
  try {
    if (!has_own_words || !given.is_none()) options::parse(setting, words_of(setting, given));
  } catch (const std::exception& error) {
    if (has_own_words) throw InvalidArgument(keyword_of(setting.key) + ": " + error.what());
    const auto* choice = std::get_if<options::Choice>(&setting.value);
    throw InvalidArgument(
        keyword_of(setting.key) + " cannot be " + nb::repr(given).c_str() +
        (choice != nullptr ? std::string(": it is one of ") + nb::repr(nb::cast(choice->words)).c_str() : ""));
  }
}

void translate(const std::exception_ptr& failure, void* /*payload*/) {
  const auto raise = [](const char* type, const Error& error) {
    const nb::object text = nb::steal(PyUnicode_DecodeFSDefault(error.what()));  // a file's name need not be UTF-8
    const nb::object kind = nb::module_::import_("eddyline._errors").attr(type);
    const nb::object raised = kind(text);
    raised.attr("code") = code_of(error);
    PyErr_SetObject(kind.ptr(), raised.ptr());
  };
  try {
    std::rethrow_exception(failure);
  } catch (const InvalidArgument& error) {
    raise("InvalidArgument", error);
  } catch (const InvalidImage& error) {
    raise("InvalidImage", error);
  } catch (const OutOfMemory& error) {
    raise("OutOfMemory", error);
  } catch (const BackendError& error) {
    raise("BackendError", error);
  } catch (const Error& error) {
    raise("Error", error);
  }
}

/// The values of an array of any type and layout, which must have `size` of them.
template <class Number>
std::vector<Number> values_of(nb::handle field, const char* name, std::size_t size) {
  const auto array = nb::cast<nb::ndarray<const Number, nb::c_contig, nb::device::cpu>>(field.attr(name));
  if (array.size() != size) throw InvalidArgument(std::string("the field's ") + name + " does not fit its x and y");
  return {array.data(), array.data() + size};
}

}  // namespace

void translate_errors() { nb::register_exception_translator(translate); }

std::string keyword_of(std::string key) {
  std::ranges::replace(key, '-', '_');
  return key;
}

nb::object advice_of(const Advice& advice) {
  const nb::object text = nb::steal(PyUnicode_DecodeFSDefault((advice.title + ". " + advice.text).c_str()));
  return nb::module_::import_("eddyline._errors").attr("Advice")(text, advice.code);
}

nb::dict choices_of(const options::Table& table) {
  nb::dict choices;
  for (const options::Setting& setting : table) {
    const auto* choice = std::get_if<options::Choice>(&setting.value);
    const PyTypeObject* type = std::holds_alternative<bool*>(setting.value)     ? &PyBool_Type
                               : std::holds_alternative<int*>(setting.value)    ? &PyLong_Type
                               : std::holds_alternative<double*>(setting.value) ? &PyFloat_Type
                                                                                : &PyBaseObject_Type;
    choices[keyword_of(setting.key).c_str()] =
        choice != nullptr ? nb::cast(choice->words) : nb::borrow(nb::handle(type));
  }
  return choices;
}

ImageView view_of(const Pixels& pixels) {
  const PixelType type = pixels.dtype() == nb::dtype<std::uint8_t>()    ? PixelType::kUint8
                         : pixels.dtype() == nb::dtype<std::uint16_t>() ? PixelType::kUint16
                                                                        : PixelType::kFloat32;
  if ((type == PixelType::kFloat32 && pixels.dtype() != nb::dtype<float>()) ||
      (pixels.shape(1) > 1 && pixels.stride(1) != 1) || (pixels.shape(0) > 1 && pixels.stride(0) == 0)) {
    throw InvalidImage("an array on the device must be of uint8, uint16 or float32, with contiguous rows");
  }
  const auto side = [&](int axis) { return static_cast<int>(std::min<std::size_t>(pixels.shape(axis), INT_MAX / 4)); };
  const ImageView view(pixels.data(), type, {side(1), side(0)},
                       pixels.shape(0) > 1 ? pixels.stride(0) * static_cast<std::ptrdiff_t>(pixels.itemsize()) : 0);
  return pixels.device_type() == nb::device::cpu::value ? view : view.on_device();
}

nb::object array_from(const ImageView& view) {
  const auto copy = [&]<class Number>(Number /*type*/) {
    const auto [width, height] = view.size();
    std::vector<Number> values(static_cast<std::size_t>(width) * height);
    for (int y = 0; y < height; ++y) {
      const auto* row = reinterpret_cast<const Number*>(static_cast<const char*>(view.data()) + y * view.stride());
      std::copy_n(row, width, values.begin() + std::ptrdiff_t{y} * width);
    }
    return array_of(std::move(values), {static_cast<std::size_t>(height), static_cast<std::size_t>(width)});
  };
  if (view.type() == PixelType::kUint8) return copy(std::uint8_t());
  return view.type() == PixelType::kUint16 ? copy(std::uint16_t()) : copy(float());
}

nb::tuple tuple_of(const Rectification& on) {
  return nb::make_tuple(nb::make_tuple(on.size.height, on.size.width), on.scale, on.x0, on.y0,
                        nb::make_tuple(on.sheet.z, on.sheet.slope_x, on.sheet.slope_y));
}

void place_as(nb::handle field, Units& units) {
  const nb::object on = nb::getattr(field, "rectification", nb::none());
  if (on.is_none()) return;
  if (units.scale) throw InvalidArgument("a dewarped field has its own scale");
  const auto [rows, columns] = nb::cast<std::array<int, 2>>(on.attr("shape"));
  const auto number = [&](const char* name) { return nb::cast<double>(on.attr(name)); };
  units.place({{columns, rows},
               number("scale"),
               number("x0"),
               number("y0"),
               std::bit_cast<Sheet>(nb::cast<std::array<double, 3>>(on.attr("sheet")))});
}

void take_settings(nb::dict& given, const std::function<options::Table()>& table_now) {
  std::vector<std::size_t> taken;
  const options::Table table = table_now();
  for (std::size_t k = 0; k < table.size(); ++k) {
    const nb::str key(keyword_of(table[k].key).c_str());
    if (!given.contains(key)) continue;
    assign(table[k], given.attr("pop")(key));
    taken.push_back(k);
  }
  const options::Table settled = table_now();
  for (const std::size_t k : taken) {
    if (settled[k].needs != nullptr)
      throw InvalidArgument(keyword_of(settled[k].key) + " does not apply: it needs " + settled[k].needs);
  }
}

Field field_of(nb::handle field) {
  const std::vector<double> x = values_of<double>(field, "x", nb::len(nb::object(field.attr("x"))));
  const std::vector<double> y = values_of<double>(field, "y", nb::len(nb::object(field.attr("y"))));
  if (x.empty() || y.empty()) throw InvalidArgument("the field is empty");
  Field result;
  const double spacing = x.size() > 1 ? x[1] - x[0] : y.size() > 1 ? y[1] - y[0] : 1;
  result.grid = {static_cast<int>(x.size()), static_cast<int>(y.size()), x[0], y[0], spacing};
  for (const std::uint8_t flag : values_of<std::uint8_t>(field, "flag", result.grid.size()))
    result.flag.push_back(static_cast<Flag>(flag));
  for (const Quantity& quantity : quantities({})) {
    const char* name = quantity.column.name.c_str();
    if (!field.attr(name).is_none()) result.*quantity.array = values_of<float>(field, name, result.grid.size());
  }
  return result;
}

nb::dict keywords_of(Field field, Size frame, const std::optional<Region>& roi) {
  const Grid& grid = field.grid;
  const std::initializer_list<std::size_t> shape{static_cast<std::size_t>(grid.rows),
                                                 static_cast<std::size_t>(grid.columns)};
  nb::dict keywords;
  nb::list advice;
  for (const Advice& item : advise(field)) advice.append(advice_of(item));
  keywords["advice"] = nb::tuple(advice);
  keywords["hot_pixel_share"] = field.hot_pixel_share;
  keywords["static_share"] = field.static_share;
  keywords["unfinished_share"] = field.unfinished_share;
  const auto axis = [&](int length, const auto& position) {
    std::vector<double> values(length);
    for (int k = 0; k < length; ++k) values[k] = position(k);
    return array_of(std::move(values), {static_cast<std::size_t>(length)});
  };
  keywords["x"] = axis(grid.columns, [&](int column) { return grid.x(column); });
  keywords["y"] = axis(grid.rows, [&](int row) { return grid.y(row); });
  const auto* flags = reinterpret_cast<const std::uint8_t*>(field.flag.data());
  keywords["flag"] = array_of(std::vector(flags, flags + field.flag.size()), shape);
  for (const Quantity& quantity : quantities({})) {
    std::vector<float>& values = field.*quantity.array;
    if (!values.empty()) keywords[quantity.column.name.c_str()] = array_of(std::move(values), shape);
  }
  keywords["frame_shape"] = nb::make_tuple(frame.height, frame.width);
  if (roi) keywords["roi"] = nb::make_tuple(roi->x, roi->y, roi->width, roi->height);
  return keywords;
}

nb::dict keywords_of(const Convergence& convergence) {
  nb::dict keywords;
  keywords["converged"] = convergence.converged;
  keywords["iterations"] = convergence.iterations;
  keywords["residual"] = convergence.residual;
  keywords["energy"] = convergence.energy;
  keywords["exchanged_bytes"] = convergence.exchanged_bytes;
  return keywords;
}

nb::dict keywords_of(const BackendInfo& backend) {
  nb::dict keywords;
  keywords["backend"] = options::name_of(backend.backend);
  keywords["hardware"] = backend.hardware;
  keywords["warning"] = backend.warning;
  return keywords;
}

}  // namespace eddyline::python
