#include "convert.hpp"

namespace eddyline::python {
namespace {

struct Assign {
  nb::handle given;

  template <class Plain>
  void operator()(Plain* value) const {
    *value = nb::cast<Plain>(given);
  }
  void operator()(bool* value) const { *value = nb::cast<int>(nb::int_(given)) != 0; }
  void operator()(std::optional<Region>* value) const {
    const auto r = nb::cast<std::optional<std::array<int, 4>>>(given);
    *value = r ? std::optional(Region{(*r)[0], (*r)[1], (*r)[2], (*r)[3]}) : std::nullopt;
  }
  void operator()(std::optional<Size>* value) const {
    const auto size = nb::cast<std::optional<std::array<int, 2>>>(given);
    *value = size ? std::optional(Size{(*size)[0], (*size)[1]}) : std::nullopt;
  }
  void operator()(const options::Choice& choice) const {
    const auto found = std::ranges::find(choice.words, nb::cast<std::string>(given));
    if (found == choice.words.end()) throw nb::cast_error();
    *choice.index = static_cast<std::uint8_t>(found - choice.words.begin());
  }
};

std::string keyword_of(const options::Setting& setting) {
  std::string key = setting.key;
  std::ranges::replace(key, '-', '_');
  return key;
}

void assign(const options::Setting& setting, nb::handle given) {
  try {
    std::visit(Assign{given}, setting.value);
  } catch (const std::exception&) {
    const auto* choice = std::get_if<options::Choice>(&setting.value);
    throw InvalidArgument(
        keyword_of(setting) + " cannot be " + nb::repr(given).c_str() +
        (choice != nullptr ? std::string(": it is one of ") + nb::repr(nb::cast(choice->words)).c_str() : ""));
  }
}

}  // namespace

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

void take_settings(nb::dict& given, const std::function<options::Table(bool)>& refresh) {
  std::vector<std::size_t> taken;
  const options::Table table = refresh(false);
  for (std::size_t k = 0; k < table.size(); ++k) {
    const nb::str key(keyword_of(table[k]).c_str());
    if (!given.contains(key)) continue;
    assign(table[k], given.attr("pop")(key));
    taken.push_back(k);
    if (k == 0) refresh(true);
  }
  const options::Table settled = refresh(false);
  for (const std::size_t k : taken) {
    if (settled[k].needs != nullptr)
      throw InvalidArgument(keyword_of(settled[k]) + " does not apply: it needs " + settled[k].needs);
  }
}

nb::dict keywords_of(Field field) {
  const Grid& grid = field.grid;
  const std::initializer_list<std::size_t> shape{static_cast<std::size_t>(grid.rows),
                                                 static_cast<std::size_t>(grid.columns)};
  nb::dict keywords;
  nb::list advice;
  for (const Advice& item : advise(field)) advice.append(item.title + ". " + item.text);
  keywords["advice"] = nb::tuple(advice);
  keywords["hot_pixel_share"] = field.hot_pixel_share;
  keywords["static_share"] = field.static_share;
  const auto axis = [&](int length, const auto& position) {
    std::vector<double> values(length);
    for (int k = 0; k < length; ++k) values[k] = position(k);
    return array_of(std::move(values), {static_cast<std::size_t>(length)});
  };
  keywords["x"] = axis(grid.columns, [&](int column) { return grid.x(column); });
  keywords["y"] = axis(grid.rows, [&](int row) { return grid.y(row); });
  const auto* flags = reinterpret_cast<const std::uint8_t*>(field.flag.data());
  keywords["flag"] = array_of(std::vector(flags, flags + field.flag.size()), shape);
  const auto add = [&](const char* name, std::vector<float>& values) {
    if (!values.empty()) keywords[name] = array_of(std::move(values), shape);
  };
  add("u", field.u);
  add("v", field.v);
  add("correlation", field.correlation);
  add("sigma_u", field.sigma_u);
  add("sigma_v", field.sigma_v);
  add("peak_ratio", field.peak_ratio);
  add("window_major", field.window_major);
  add("window_minor", field.window_minor);
  add("window_angle", field.window_angle);
  add("density", field.density);
  add("density_change", field.density_change);
  add("flux_u", field.flux_u);
  add("flux_v", field.flux_v);
  add("flux_divergence", field.flux_divergence);
  add("source", field.source);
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
