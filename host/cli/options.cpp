#include "cli/options.hpp"

#include <fmt/format.h>

#include "io/console.hpp"
#include "io/image_file.hpp"
#include "io/text.hpp"

namespace eddyline::cli {
namespace {

using Done = std::function<void()>;

class OptionMaker {
 public:
  OptionMaker(CLI::App& command, const options::Setting& setting, Done done)
      : command_(command), flag_(std::string("--") + setting.key), help_(setting.help), done_(std::move(done)) {}

  CLI::Option* operator()(bool* value) const { return command_.add_flag(flag_, *value, help_); }
  CLI::Option* operator()(std::optional<double>* value) const { return command_.add_option(flag_, *value, help_); }
  template <class Number>
  CLI::Option* operator()(Number* value) const {
    return command_.add_option(flag_, *value, help_)->capture_default_str();
  }
  template <class Number>
  CLI::Option* operator()(std::vector<Number>* value) const {
    return command_.add_option(flag_, *value, help_)->capture_default_str()->delimiter(',')->allow_extra_args(false);
  }
  CLI::Option* operator()(std::optional<Region>* value) const {
    const auto set = [value](const std::vector<int>& r) { *value = Region{r[0], r[1], r[2], r[3]}; };
    return command_.add_option_function<std::vector<int>>(flag_, set, help_)
        ->delimiter(',')
        ->expected(4)
        ->allow_extra_args(false)
        ->type_name("X,Y,WIDTH,HEIGHT");
  }
  CLI::Option* operator()(std::optional<Size>* value) const {
    const auto set = [value, flag = flag_](const std::string& text) {
      const std::vector<std::string> parts = CLI::detail::split(text, 'x');
      Size& size = value->emplace();
      if (parts.size() != 2 || !CLI::detail::lexical_cast(parts[0], size.width) ||
          !CLI::detail::lexical_cast(parts[1], size.height))
        throw CLI::ValidationError(flag, text + " is not of the form 4x4");
    };
    return command_.add_option_function<std::string>(flag_, set, help_)->type_name("ACROSSxDOWN");
  }
  CLI::Option* operator()(const options::Choice& choice) const {
    const auto set = [choice, done = done_](const std::string& word) {
      *choice.index = static_cast<std::uint8_t>(std::ranges::find(choice.words, word) - choice.words.begin());
      if (done) done();
    };
    return command_.add_option_function<std::string>(flag_, set, help_)
        ->check(CLI::IsMember(choice.words))
        ->type_name("")
        ->default_str(choice.words[*choice.index]);
  }

 private:
  CLI::App& command_;
  std::string flag_;
  std::string help_;
  Done done_;
};

/// Empty for a setting without a value.
struct TomlValue {
  template <class Plain>
  std::string operator()(Plain* value) const {
    return fmt::to_string(*value);
  }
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

CLI::Validator between(double low, double high) {
  return {[=](const std::string& text) {
            double value = 0;
            if (CLI::detail::lexical_cast(text, value) && value >= low && value <= high) return std::string();
            return fmt::format("{} is not a number from {:g} to {:g}{}", text, low, high,
                               text.find(',') != std::string::npos ? "; use a decimal point" : "");
          },
          ""};
}

void add_table(CLI::App& command, const options::Table& table, const std::string& group, const Done& after_first) {
  for (const options::Setting& setting : table) {  // CLI11 applies options in this order
    std::visit(OptionMaker(command, setting, &setting == table.data() ? after_first : Done()), setting.value)
        ->group(group);
  }
}

void add_unit_options(CLI::App& command, io::Units& units) {
  const std::string group = "Output";
  command.add_option("--scale", units.scale, "Metres per pixel")->check(between(1e-12, 1e9))->group(group);
  command.add_option("--dt", units.dt, "Seconds between a pair's frames")->check(between(1e-12, 1e9))->group(group);
  add_choice(command, "--y-axis", units.y_up, {{"down", false}, {"up", true}}, "The direction of y and v")
      ->group(group);
}

io::Provenance describe(const CLI::App& command, const options::Table& table) {
  io::Provenance lines;
  for (const options::Setting& setting : table) {
    const std::string flag = std::string("--") + setting.key;
    if (setting.needs != nullptr && command.count(flag) > 0)
      throw InvalidArgument(fmt::format("{} does not apply: it needs {}", flag, setting.needs));
    const std::string value = std::visit(TomlValue(), setting.value);
    if (setting.needs == nullptr && !value.empty()) lines.emplace_back(setting.key, value);
  }
  return lines;
}

void describe_units(const io::Units& units, io::Provenance& lines) {
  if (units.scale) lines.emplace_back("scale", fmt::to_string(*units.scale));
  if (units.dt) lines.emplace_back("dt", fmt::to_string(*units.dt));
  lines.emplace_back("y-axis", units.y_up ? "\"up\"" : "\"down\"");
}

void check_picture_name(const std::string& path) {
  if (!io::has_image_extension(path) || io::extension_of(path) == ".pgm" || io::extension_of(path) == ".ppm")
    throw InvalidArgument(path + ": the picture's name must end in .png, .jpg, .tif or .bmp");
}

void print_warning(const BackendInfo& backend) {
  if (!backend.warning.empty()) io::tell("warning: " + backend.warning);
}

}  // namespace eddyline::cli
