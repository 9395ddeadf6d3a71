// The words that stand for an enumeration's values, in options and in files.
#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "eddyline/compute.hpp"

namespace eddyline::io {

template <class Value>
using Names = std::vector<std::pair<std::string, Value>>;

template <class Value>
const std::string& name_of(const Names<Value>& names, const Value& value) {
  return std::ranges::find(names, value, &std::pair<std::string, Value>::second)->first;
}

/// `word` must be one of the names.
template <class Value>
const Value& value_of(const Names<Value>& names, const std::string& word) {
  return std::ranges::find(names, word, &std::pair<std::string, Value>::first)->second;
}

template <class Value>
std::vector<std::string> words_of(const Names<Value>& names) {
  std::vector<std::string> words(names.size());
  std::ranges::transform(names, words.begin(), &std::pair<std::string, Value>::first);
  return words;
}

inline const Names<Backend> kBackends{
    {"auto", Backend::kAuto}, {"cuda", Backend::kCuda}, {"cpu", Backend::kCpu}, {"reference", Backend::kReference}};

}  // namespace eddyline::io
