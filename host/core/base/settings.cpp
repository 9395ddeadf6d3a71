#include "core/base/settings.hpp"

#include <charconv>
#include <sstream>

#include "core/base/checks.hpp"

namespace eddyline::options {

double number_between(const std::string& text, double low, double high) {
  const char* first = text.data() + std::min(text.find_first_not_of(" +"), text.size());
  const char* last = text.data() + text.find_last_not_of(' ') + 1;
  double value = 0;
  if (first < last && std::from_chars(first, last, value) == std::from_chars_result{last, {}} &&
      within(value, low, high))
    return value;
  std::ostringstream message;
  message << text << " is not a number from " << low << " to " << high
          << (text.find(',') != std::string::npos ? "; use a decimal point" : "");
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
