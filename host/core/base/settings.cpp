#include "core/base/settings.hpp"

#include <algorithm>
#include <charconv>
#include <climits>
#include <cmath>
#include <sstream>

#include "core/base/checks.hpp"

namespace eddyline::options {
namespace {

struct Parser {
  const WordList& words;

  const std::string& only() const {
    require(words.size() == 1, "it takes one value");
    return words[0];
  }

  template <class Number>
  static Number number(const std::string& word) {
    constexpr double kLargest = std::is_integral_v<Number> ? INT_MAX : 1e300;
    const double value = number_between(word, -kLargest, kLargest);
    if (std::is_integral_v<Number> && value != std::floor(value))
      throw InvalidArgument(word + " is not a whole number");
    return static_cast<Number>(value);
  }

  template <class Number>
  static std::vector<Number> numbers(const WordList& given) {
    std::vector<Number> values;
    for (const std::string& word : items_of(given, false)) values.push_back(number<Number>(word));
    return values;
  }

  void operator()(bool* value) const {
    require(only() == "true" || only() == "false", "it must be true or false");
    *value = only() == "true";
  }
  template <class Number>
  void operator()(Number* value) const {
    *value = number<Number>(only());
  }
  template <class Number>
  void operator()(std::vector<Number>* value) const {
    *value = numbers<Number>(words);
  }
  void operator()(std::optional<double>* value) const {
    *value = words.empty() ? std::nullopt : std::optional(number<double>(only()));
  }
  void operator()(std::optional<Region>* value) const {
    const std::vector<int> parts = numbers<int>(words);
    require(parts.empty() || parts.size() == 4, "it must be X,Y,WIDTH,HEIGHT");
    *value = parts.empty() ? std::nullopt : std::optional(Region{parts[0], parts[1], parts[2], parts[3]});
  }
  void operator()(std::optional<Size>* value) const {
    const WordList sides = words.size() == 1 ? split(words[0], 'x') : words;
    if (!sides.empty() && sides.size() != 2) throw InvalidArgument(words[0] + " is not of the form 4x4");
    *value = sides.empty() ? std::nullopt : std::optional(Size{number<int>(sides[0]), number<int>(sides[1])});
  }
  void operator()(const Choice& choice) const {
    const auto chosen = std::ranges::find(choice.words, only());
    if (chosen == choice.words.end()) throw InvalidArgument(only() + " is not one of " + listed(choice, ", "));
    *choice.index = static_cast<std::uint8_t>(chosen - choice.words.begin());
    if (choice.then) choice.then();
  }
  void operator()(const Words& own) const {
    if (own.count == Count::kOne) return own.take(only());
    std::ranges::for_each(own.count == Count::kList ? items_of(words, own.form == std::string_view(kPath)) : words,
                          own.take);
  }

  static std::string listed(const Choice& choice, const char* separator) {
    std::string text;
    for (const std::string& word : choice.words) text += (text.empty() ? "" : separator) + word;
    return text;
  }
};

struct Formatter {
  WordList operator()(const bool* value) const { return {*value ? "true" : "false"}; }
  WordList operator()(const int* value) const { return {std::to_string(*value)}; }
  WordList operator()(const double* value) const { return {word_of(*value)}; }
  template <class Number>
  WordList operator()(const std::vector<Number>* values) const {
    WordList words;
    for (const Number& value : *values) words.push_back((*this)(&value)[0]);
    return words;
  }
  WordList operator()(const Size* size) const {
    return {std::to_string(size->width) + 'x' + std::to_string(size->height)};
  }
  WordList operator()(const Region* region) const {
    const std::vector parts{region->x, region->y, region->width, region->height};
    return (*this)(&parts);
  }
  template <class Value>
  WordList operator()(const std::optional<Value>* value) const {
    return *value ? (*this)(&**value) : WordList();
  }
  WordList operator()(const Choice& choice) const { return {choice.words[*choice.index]}; }
  WordList operator()(const Words& own) const { return own.give(); }
};

struct Shaper {
  using Shape = std::pair<std::string, Count>;
  Shape operator()(bool* /*value*/) const { return {"", Count::kOne}; }
  Shape operator()(int* /*value*/) const { return {"INT", Count::kOne}; }
  Shape operator()(double* /*value*/) const { return {"FLOAT", Count::kOne}; }
  Shape operator()(std::optional<double>* /*value*/) const { return {"FLOAT", Count::kOne}; }
  Shape operator()(std::vector<int>* /*value*/) const { return {"INT", Count::kList}; }
  Shape operator()(std::vector<double>* /*value*/) const { return {"FLOAT", Count::kList}; }
  Shape operator()(std::optional<Region>* /*value*/) const { return {"X,Y,WIDTH,HEIGHT", Count::kList}; }
  Shape operator()(std::optional<Size>* /*value*/) const { return {"ACROSSxDOWN", Count::kOne}; }
  Shape operator()(const Choice& choice) const { return {'{' + Parser::listed(choice, ",") + '}', Count::kOne}; }
  Shape operator()(const Words& own) const { return {own.form, own.count}; }
};

}  // namespace

std::pair<std::string, Count> shape_of(const Setting& setting) { return std::visit(Shaper(), setting.value); }
void parse(const Setting& setting, const WordList& words) { std::visit(Parser{words}, setting.value); }
WordList format(const Setting& setting) { return std::visit(Formatter(), setting.value); }

void apply(const Given& given, const std::function<Table()>& table) {
  const Table before = table();
  for (const auto& [key, words] : given) {
    if (std::ranges::count(before, std::string_view(key), &Setting::key) == 0)
      throw InvalidArgument("there is no setting " + key);
  }
  for (const Setting& setting : before) {
    try {
      if (given.contains(setting.key)) parse(setting, given.at(setting.key));
    } catch (const InvalidArgument& error) {
      throw InvalidArgument(std::string(setting.key) + ": " + error.what());
    }
  }
  for (const Setting& setting : table()) {
    if (setting.needs != nullptr && given.contains(setting.key))
      throw InvalidArgument(std::string(setting.key) + " does not apply: it needs " + setting.needs);
  }
}

WordList split(const std::string& text, char separator) {
  WordList parts(1);
  for (const char c : text) {
    if (c == separator) {
      parts.emplace_back();
    } else {
      parts.back() += c;
    }
  }
  return parts;
}

WordList items_of(const WordList& words, bool are_paths) {
  if (are_paths && words.size() > 1) return words;
  WordList items;
  for (const std::string& word : words) {
    std::ranges::copy_if(split(word, ','), std::back_inserter(items), [](const auto& item) { return !item.empty(); });
  }
  return items;
}

std::string word_of(double number) {
  std::array<char, 32> text{};
  return {text.data(), std::to_chars(text.data(), text.data() + text.size(), number, std::chars_format::general).ptr};
}

Words number_into(std::optional<double>& number, double low, double high) {
  return {[&number, low, high](const std::string& word) { number = number_between(word, low, high); },
          [&number] { return Formatter()(&number); }, "FLOAT"};
}

double number_between(const std::string& text, double low, double high) {
  const char* first = text.data() + std::min(text.find_first_not_of(" +"), text.size());
  const char* last = text.data() + text.find_last_not_of(' ') + 1;
  double value = 0;
  if (first < last && std::from_chars(first, last, value) == std::from_chars_result{last, {}} &&
      within(value, low, high))
    return value;
  std::ostringstream message;
  message << text << " is not a number";
  if (low > -INT_MAX) message << " from " << low << " to " << high;
  message << (text.find(',') != std::string::npos ? "; use a decimal point" : "");
  throw InvalidArgument(message.str());
}

void add_derived(std::vector<Derived>& derived, const std::string& name) {
  std::vector<Derived> chosen;
  bool known = false;
  for (const auto& [word, quantity] : names_of(Derived())) {
    known = known || name == word || name == "all";
    if (name == word || name == "all" || std::ranges::count(derived, quantity) > 0) chosen.push_back(quantity);
  }
  if (!known) throw InvalidArgument(name + " is not one of vorticity, divergence, shear, q, swirl and all");
  derived = std::move(chosen);
}

}  // namespace eddyline::options
