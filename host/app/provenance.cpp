#include "app/provenance.hpp"

#include <fmt/format.h>

#include "io/text.hpp"

namespace eddyline::app {
namespace {

/// Empty for a setting without a value.
struct TomlValue {
  template <class Plain>
  std::string operator()(Plain* value) const {
    return fmt::to_string(*value);
  }
  std::string operator()(const options::Words& /*words*/) const { return ""; }
  std::string operator()(const options::Choice& choice) const { return io::in_quotes(choice.words[*choice.index]); }
  template <class Number>
  std::string operator()(std::vector<Number>* value) const {
    return fmt::format("[{}]", fmt::join(*value, ", "));
  }
  std::string operator()(const Size* size) const { return fmt::format("\"{}x{}\"", size->width, size->height); }
  std::string operator()(const Region* r) const {
    return fmt::format("[{}, {}, {}, {}]", r->x, r->y, r->width, r->height);
  }
  template <class Value>
  std::string operator()(std::optional<Value>* value) const {
    return *value ? (*this)(&std::as_const(**value)) : "";
  }
};

}  // namespace

io::Provenance describe(const options::Table& table) {
  io::Provenance lines;
  for (const options::Setting& setting : table) {
    const std::string value = std::visit(TomlValue(), setting.value);
    if (setting.needs == nullptr && setting.recorded && !value.empty()) lines.emplace_back(setting.key, value);
  }
  return lines;
}

void describe_units(const Units& units, io::Provenance& lines) {
  if (units.scale) lines.emplace_back("scale", fmt::to_string(*units.scale));
  if (units.dt) lines.emplace_back("dt", fmt::to_string(*units.dt));
  lines.emplace_back("y-axis", units.y_up ? "\"up\"" : "\"down\"");
}

}  // namespace eddyline::app
