#include "io/calibration/document.hpp"

#include <fmt/core.h>
#include <yaml.h>

#include <pugixml.hpp>
#include <sstream>

#include "core/base/checks.hpp"
#include "io/results/cells.hpp"
#include "io/text.hpp"

namespace eddyline::io {
namespace {

void require_shallow(std::size_t depth) {
  constexpr std::size_t kDeepest = 16;  // trees are walked and copied by recursion
  require(depth <= kDeepest, "it is nested more than 16 deep, which no camera file is");
}

/// A number if it reads as one.
Document scalar_of(std::string_view text) {
  const std::optional<double> number = text.find(',') == std::string_view::npos ? number_in(text) : std::nullopt;
  return number ? Document(*number) : Document(text);
}

Document from_json(const std::string& text) {
  const auto check = [](int depth, Document::parse_event_t /*event*/, Document& /*value*/) {
    require_shallow(depth);
    return true;
  };
  return Document::parse(text, check, false, true);
}

/// As OpenCV writes it: the items of a list are elements called _, or words of one text.
Document from_element(const pugi::xml_node& element, std::size_t depth) {
  require_shallow(depth);
  const bool is_list = !element.child("_").empty();
  Document tree;
  for (const pugi::xml_node& child : element.children()) {
    if (child.type() == pugi::node_element)
      (is_list ? tree.emplace_back() : tree[child.name()]) = from_element(child, depth + 1);
  }
  if (!tree.is_null()) return tree;
  std::istringstream words(element.text().get());
  for (std::string word; words >> word;) tree.push_back(scalar_of(word));
  if (!tree.empty() && !tree[0].is_number()) return trimmed(element.text().get(), " \t\n\"");
  return tree.size() == 1 ? tree[0] : tree;
}

Document from_xml(const std::string& text) {
  pugi::xml_document file;
  return file.load_string(text.c_str()) ? from_element(file.document_element(), 0) : Document();
}

class YamlReader {
 public:
  explicit YamlReader(std::string_view text) {
    // OpenCV's first line is malformed, and it needs no space between a key and its list.
    if (text.starts_with("%YAML")) text.remove_prefix(std::min(text.find('\n'), text.size()));
    for (const char letter : text) text_.append(letter == '[' && text_.ends_with(':') ? 1 : 0, ' ') += letter;
    yaml_parser_initialize(&parser_);
    yaml_parser_set_input_string(&parser_, reinterpret_cast<const unsigned char*>(text_.data()), text_.size());
  }
  ~YamlReader() {
    yaml_event_delete(&event_);
    yaml_parser_delete(&parser_);
  }
  YamlReader(const YamlReader&) = delete;
  YamlReader& operator=(const YamlReader&) = delete;

  Document first_document() {
    next();
    if (next() != YAML_DOCUMENT_START_EVENT) return {};
    next();
    return value(0);
  }

 private:
  yaml_event_type_t next() {
    yaml_event_delete(&event_);
    if (yaml_parser_parse(&parser_, &event_) == 0)
      throw InvalidArgument(
          fmt::format("it is neither JSON, XML nor YAML, from line {} on", parser_.problem_mark.line + 1));
    return event_.type;
  }

  /// The one that starts with the present event. An alias is not followed, for that can multiply a file's size.
  Document value(std::size_t depth) {
    require_shallow(depth);
    Document tree;
    if (event_.type == YAML_SCALAR_EVENT) {
      const std::string_view text(reinterpret_cast<const char*>(event_.data.scalar.value), event_.data.scalar.length);
      tree = event_.data.scalar.style == YAML_PLAIN_SCALAR_STYLE ? scalar_of(text) : Document(text);
    } else if (event_.type == YAML_SEQUENCE_START_EVENT) {
      tree = Document::array();
      while (next() != YAML_SEQUENCE_END_EVENT) tree.push_back(value(depth + 1));
    } else if (event_.type == YAML_MAPPING_START_EVENT) {
      while (next() != YAML_MAPPING_END_EVENT) {
        const Document key = value(depth + 1);
        next();
        tree[key.is_string() ? key.get<std::string>() : ""] = value(depth + 1);
      }
    }
    return tree;
  }

  std::string text_;
  yaml_parser_t parser_{};
  yaml_event_t event_{};
};

/// OpenCV's Base64: a head of 24 bytes that names the type, and then the values. It is empty for any other text.
std::vector<double> from_base64(std::string_view text) {
  constexpr std::string_view kDigits = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
  constexpr std::size_t kHead = 24;
  if (text.starts_with("$base64$")) text.remove_prefix(text.find('$', 1) + 1);
  std::string bytes;
  unsigned bits = 0;
  unsigned count = 0;
  for (const char letter : text) {
    const std::size_t digit = kDigits.find(letter);
    if (digit == std::string_view::npos) continue;
    bits = (bits << 6U | digit) & 0xFFFFU;
    count += 6;
    if (count >= 8) bytes += static_cast<char>(bits >> (count -= 8));
  }
  if (bytes.size() <= kHead) return {};
  const auto values = [&]<class Number>(Number /*type*/) {
    std::vector<Number> stored((bytes.size() - kHead) / sizeof(Number));
    bytes.copy(reinterpret_cast<char*>(stored.data()), stored.size() * sizeof(Number), kHead);
    return std::vector<double>(stored.begin(), stored.end());
  };
  const std::string_view type = trimmed(std::string_view(bytes).substr(0, kHead), " 1");
  return type == "d" ? values(0.0) : type == "f" ? values(0.0F) : std::vector<double>();
}

void add_numbers(const Document& value, std::vector<double>& numbers) {
  if (value.contains("data")) return add_numbers(value["data"], numbers);
  if (const auto stored = from_base64(value.is_string() ? value.get<std::string>() : ""); !stored.empty())
    return static_cast<void>(numbers.insert(numbers.end(), stored.begin(), stored.end()));
  if (!value.is_array()) return numbers.push_back(value.is_number() ? value.get<double>() : std::nan(""));
  for (const Document& item : value) add_numbers(item, numbers);
}

}  // namespace

std::string read_document_text(const Path& path) {
  constexpr std::uintmax_t kMostBytes = 16 << 20;  // OpenCV's samples may store every mark of every view
  std::error_code unknown;
  if (const std::uintmax_t size = std::filesystem::file_size(path, unknown); !unknown && size > kMostBytes)
    throw FileError(path, "it has more than 16 MB, which no camera file has");
  return read_text(path);
}

Document parse_document(const Path& path, const std::string& text) {
  try {
    const std::string_view content = trimmed(text, " \t\n");
    Document tree = content.starts_with('<') ? from_xml(text) : from_json(text);
    if (tree.is_discarded()) tree = YamlReader(text).first_document();
    require(tree.is_object(),
            "it is no camera file: it has no named members in JSON, XML or YAML, as OpenCV's FileStorage writes them");
    return tree;
  } catch (const InvalidArgument& error) {
    throw FileError(path, error.what());
  }
}

std::vector<double> numbers_of(const Document& value) {
  std::vector<double> numbers;
  if (!value.is_null()) add_numbers(value, numbers);
  return numbers;
}

}  // namespace eddyline::io
