// Other programs' JSON, YAML and XML as one kind of tree. OpenCV's own reader takes only its dialects of them, and
// recurses without a limit.
#pragma once

#include <nlohmann/json.hpp>

#include "io/file.hpp"

namespace eddyline::io {

using Document = nlohmann::json;

/// A file's text. Throws FileError if it has more than 16 MB.
std::string read_document_text(const Path& path);

/// Its top level is a map. Throws FileError if it is none of the three, or is nested more than 16 deep.
Document parse_document(const Path& path, const std::string& text);

/// All numbers of a list, of lists of lists or of a matrix with `data`, by rows. Anything else in them is NaN.
std::vector<double> numbers_of(const Document& value);

}  // namespace eddyline::io
