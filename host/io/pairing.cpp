#include "io/pairing.hpp"

#include <fnmatch.h>

#include <algorithm>
#include <set>

#include "io/image_file.hpp"

namespace eddyline::io {
namespace {

namespace fs = std::filesystem;

/// A key that sorts runs of digits by their value.
std::string natural_key(const Path& path) {
  constexpr std::size_t kDigits = 24;
  std::string key;
  std::string number;
  for (const char c : path.filename().string() + '\0') {
    if (c >= '0' && c <= '9') {
      number += c;
      continue;
    }
    if (!number.empty())
      key += std::string(kDigits - std::min(number.size(), kDigits), '0') + std::exchange(number, {});
    key += c;
  }
  return key + path.filename().string();
}

std::vector<Path> images_in(const Path& input, const Path& folder, const std::string& pattern) {
  std::vector<std::pair<std::string, Path>> found;
  std::error_code error;
  for (const auto& entry : fs::directory_iterator(folder.empty() ? "." : folder, error)) {
    const Path name = entry.path().filename();
    if (fnmatch(pattern.c_str(), name.c_str(), FNM_PERIOD) == 0 && has_image_extension(name) && !entry.is_directory()) {
      found.emplace_back(natural_key(name), folder / name);
    }
  }
  if (found.empty()) throw FileError(input, error ? error.message() : "no images found");
  std::ranges::sort(found);
  std::vector<Path> paths;
  paths.reserve(found.size());
  for (auto& [key, path] : found) paths.push_back(std::move(path));
  return paths;
}

/// The names that a first frame's partner could have, the likeliest first.
std::vector<Path> partner_names(const Path& frame) {
  const std::string stem = frame.stem().string();
  std::vector<Path> names;
  for (std::size_t at = stem.size(); at-- > 0;) {
    if (stem[at] != 'a' && stem[at] != 'A' && !(at + 1 == stem.size() && stem.ends_with("_1"))) continue;
    std::string other = stem;
    ++other[at];
    names.push_back(Path(frame).replace_filename(other + frame.extension().string()));
  }
  return names;
}

std::vector<FilePair> pair_by_name(const std::vector<Path>& frames) {
  std::set<Path> single(frames.begin(), frames.end());
  std::vector<FilePair> pairs;
  for (const Path& frame : frames) {
    for (const Path& partner : partner_names(frame)) {
      if (!single.contains(frame) || single.erase(partner) == 0) continue;
      single.erase(frame);
      pairs.emplace_back(frame, partner);
    }
  }
  if (!single.empty()) {
    throw InvalidArgument(single.begin()->string() +
                          " has no partner by name: give --pairing pairs or --pairing consecutive");
  }
  return pairs;
}

}  // namespace

std::vector<Path> list_frames(const std::vector<Path>& inputs) {
  std::vector<Path> frames;
  for (const Path& input : inputs) {
    std::error_code ignored;
    const std::string name = input.filename().string();
    std::vector<Path> found{input};
    if (fs::is_directory(input, ignored)) {
      found = images_in(input, input, "*");
    } else if (!fs::exists(input, ignored)) {
      if (name.find_first_of("*?[") == std::string::npos) throw FileError(input, "No such file or directory");
      found = images_in(input, input.parent_path(), name);
    }
    frames.insert(frames.end(), found.begin(), found.end());
  }
  return frames;
}

std::vector<FilePair> pair_frames(const std::vector<Path>& frames, Pairing pairing) {
  if (frames.size() < 2) throw InvalidArgument("a pair needs two frames");
  if (frames.size() == 2) return {{frames[0], frames[1]}};
  if (pairing == Pairing::kByName) return pair_by_name(frames);
  const std::size_t step = pairing == Pairing::kPairs ? 2 : 1;
  if (frames.size() % step != 0)
    throw InvalidArgument(std::to_string(frames.size()) + " frames do not make whole pairs");
  std::vector<FilePair> pairs;
  for (std::size_t k = 0; k + 1 < frames.size(); k += step) pairs.emplace_back(frames[k], frames[k + 1]);
  return pairs;
}

}  // namespace eddyline::io
