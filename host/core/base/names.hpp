// The words that stand for an enumeration's values: on the command line, in Python and in files.
#pragma once

#include <algorithm>
#include <string>
#include <utility>
#include <vector>

#include "core/base/derived.hpp"
#include "eddyline/flow.hpp"
#include "eddyline/stream.hpp"
#include "eddyline/tools.hpp"

namespace eddyline::options {

template <class Value>
using Names = std::vector<std::pair<std::string, Value>>;

/// For an enumeration that counts from 0.
template <class Value>
Names<Value> in_order(std::initializer_list<const char*> words) {
  Names<Value> names;
  for (const char* word : words) names.emplace_back(word, static_cast<Value>(names.size()));
  return names;
}

// clang-format off
inline auto names_of(Backend /*any*/) { return in_order<Backend>({"auto", "cuda", "cpu", "reference"}); }
inline auto names_of(Anchor /*any*/) { return in_order<Anchor>({"middle", "first"}); }
inline auto names_of(PivMethod /*any*/) { return in_order<PivMethod>({"adaptive", "fft", "variational"}); }
inline auto names_of(Preset /*any*/) { return in_order<Preset>({"fast", "balanced", "accurate"}); }
inline auto names_of(Pairing /*any*/) { return in_order<Pairing>({"consecutive", "pairs"}); }
inline auto names_of(WhenFull /*any*/) { return in_order<WhenFull>({"block", "drop-oldest"}); }
inline auto names_of(FlowMethod /*any*/) { return in_order<FlowMethod>({"robust", "osb", "brox", "accelerated", "horn-schunck", "div-curl", "tensor", "source"}); }
inline auto names_of(Consistency /*any*/) { return in_order<Consistency>({"star", "chain", "ring", "full"}); }
inline auto names_of(MedianFilter /*any*/) { return in_order<MedianFilter>({"none", "plain", "weighted"}); }
inline auto names_of(Sweep /*any*/) { return in_order<Sweep>({"red-black", "jacobi"}); }
inline auto names_of(WaveScheme /*any*/) { return in_order<WaveScheme>({"gradient-descent", "first-order", "second-order", "semi-implicit"}); }
inline auto names_of(Damping /*any*/) { return in_order<Damping>({"optimal", "nesterov"}); }
inline auto names_of(Regulariser /*any*/) { return in_order<Regulariser>({"beltrami", "tv", "quadratic"}); }
inline auto names_of(Target /*any*/) { return in_order<Target>({"unseeded", "dark", "bright"}); }
inline auto names_of(Derived /*any*/) { return in_order<Derived>({"vorticity", "divergence", "shear", "q", "swirl"}); }
// clang-format on

template <class Value>
std::string name_of(const Names<Value>& names, const Value& value) {
  return std::ranges::find(names, value, &std::pair<std::string, Value>::second)->first;
}

template <class Value>
std::string name_of(Value value) {
  return name_of(names_of(value), value);
}

/// `word` must be one of the names.
template <class Value>
Value value_of(const Names<Value>& names, const std::string& word) {
  return std::ranges::find(names, word, &std::pair<std::string, Value>::first)->second;
}

template <class Value>
std::vector<std::string> words_of(const Names<Value>& names) {
  std::vector<std::string> words(names.size());
  std::ranges::transform(names, words.begin(), &std::pair<std::string, Value>::first);
  return words;
}

}  // namespace eddyline::options
