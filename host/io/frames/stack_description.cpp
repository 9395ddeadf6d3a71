#include "io/frames/stack_description.hpp"

#include <charconv>
#include <map>
#include <nlohmann/json.hpp>
#include <pugixml.hpp>

namespace eddyline::camera {
namespace {

/// Zero for a unit that is not one of time.
double seconds_in(std::string_view unit) {
  static const std::map<std::string_view, double> kUnits{
      {"", 1},        {"s", 1},     {"sec", 1},     {"second", 1},     {"seconds", 1},     {"ms", 1e-3},
      {"msec", 1e-3}, {"us", 1e-6}, {"usec", 1e-6}, {"\u00B5s", 1e-6}, {"\\u00B5s", 1e-6}, {"ns", 1e-9},
      {"min", 60},    {"h", 3600},  {"hr", 3600},   {"hour", 3600}};
  const auto found = kUnits.find(unit);
  return found != kUnits.end() ? found->second : 0;
}

template <class Number>
Number number_in(std::string_view text, Number otherwise) {
  std::from_chars(text.data(), text.data() + text.size(), otherwise);
  return otherwise;
}

/// Lines of key=value. Channels vary fastest, then slices, then frames.
StackDescription from_imagej(std::string_view text) {
  const auto value = [&](const std::string& key) {
    const std::size_t at = text.find('\n' + key + '=');
    const std::string_view rest = at == std::string_view::npos ? "" : text.substr(at + key.size() + 2);
    return rest.substr(0, rest.find('\n'));
  };
  const auto length = [&](const char* key) { return number_in<std::int64_t>(value(key), 1); };
  StackDescription stack{{{'T', length("frames")}, {'Z', length("slices")}, {'C', length("channels")}},
                         number_in(value("finterval"), 0.0) * seconds_in(value("tunit")),
                         {},
                         true};
  if (stack.planes() == 1) stack.axes = {{'T', length("images")}};
  if (length("frames") == 1 && length("slices") > 1)
    std::swap(stack.axes[0].length, stack.axes[1].length);  // a plain stack's name for time
  return stack;
}

StackDescription from_ome(std::string_view text) {
  pugi::xml_document xml;
  if (!xml.load_buffer(text.data(), text.size())) return {};
  const auto is = [](pugi::xml_node node, std::string_view name) {
    const std::string_view whole = node.name();
    return whole.substr(whole.find(':') + 1) == name;
  };
  const pugi::xml_node pixels = xml.find_node([&](pugi::xml_node node) { return is(node, "Pixels"); });
  const std::string order = pixels.attribute("DimensionOrder").value();
  if (order.size() != 5) return {};
  const long long colours = pixels.find_child([&](pugi::xml_node node) { return is(node, "Channel"); })
                                .attribute("SamplesPerPixel")
                                .as_llong(1);
  StackDescription stack;
  for (const char name : {order[4], order[3], order[2]}) {
    const long long length = pixels.attribute((std::string("Size") + name).c_str()).as_llong(1);
    stack.axes.push_back({name, name == 'C' ? std::max(length / std::max(colours, 1LL), 1LL) : length});
  }
  stack.interval = number_in(pixels.attribute("TimeIncrement").value(), 0.0) *
                   seconds_in(pixels.attribute("TimeIncrementUnit").value());
  for (const pugi::xml_node plane : pixels.children()) {
    if (is(plane, "Plane") && !plane.attribute("DeltaT").empty() &&
        plane.attribute("TheT").as_ullong() == stack.times.size())
      stack.times.push_back(number_in(plane.attribute("DeltaT").value(), 0.0) *
                            seconds_in(plane.attribute("DeltaTUnit").value()));
  }
  return stack;
}

/// {"shape": [6, 2, 96, 128], "axes": "TCYX"}. Without names, the axes cannot be told apart, and the pages are frames.
StackDescription from_tifffile(std::string_view text) {
  const nlohmann::json json = nlohmann::json::parse(text, nullptr, false);
  if (!json.contains("shape") || !json["shape"].is_array()) return {};
  const std::string names = json.contains("axes") && json["axes"].is_string() ? json["axes"] : "";
  StackDescription stack;
  for (std::size_t k = 0; k < std::min(names.size(), json["shape"].size()) && names[k] != 'Y' && names[k] != 'S'; ++k)
    stack.axes.push_back({names[k], json["shape"][k].is_number_integer() ? json["shape"][k].get<std::int64_t>() : 1});
  return stack;
}

}  // namespace

std::int64_t StackDescription::planes() const {
  std::int64_t product = 1;
  for (const Axis& axis : axes)
    product = std::min(product * std::clamp<std::int64_t>(axis.length, 0, kMostFrames + 1), kMostFrames + 1);
  return product;
}

StackDescription describe_stack(std::string_view text) {
  if (text.size() > kLongestDescription) return {};
  if (text.starts_with("ImageJ=")) return from_imagej(text);
  if (text.starts_with('{')) return from_tifffile(text);
  return text.find("OME") != std::string_view::npos ? from_ome(text) : StackDescription();
}

}  // namespace eddyline::camera
