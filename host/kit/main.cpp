// The steps of the GPU kit's `run`. Each prints its part of the report as it goes, so that a crash loses nothing.
//   hardware [A B ...]   also checks that these frames can be read; the status is 3 if there is no GPU
//   self-test BACKEND
//   bench [A B ...]
#include <fmt/core.h>

#include <chrono>
#include <span>

#include "app/benchmark.hpp"
#include "core/base/names.hpp"
#include "kit/read_frame.hpp"

namespace eddyline::kit {
namespace {

using namespace app::benchmark;
using Words = std::span<const std::string>;
using Pair = std::array<app::OwnedImage, 2>;

void print(const std::string& text) {
  fmt::print("{}", text);
  static_cast<void>(std::fflush(stdout));
}

Pair read_pair(Words files, std::size_t first) {
  if (first + 1 == files.size())
    throw InvalidArgument(files[first] + ": it has no partner; give frames a and b in turn");
  Pair pair{read_frame(files[first]), read_frame(files[first + 1])};
  if (pair[0].view.size() != pair[1].view.size())
    throw InvalidImage(files[first + 1] + ": its size is not that of " + files[first]);
  if (std::min(pair[0].view.size().width, pair[0].view.size().height) < kMinFrameSide)
    throw InvalidImage(fmt::format("{}: a frame needs at least {} px on a side", files[first], kMinFrameSide));
  return pair;
}

int describe_hardware(Words files) {
  for (std::size_t k = 0; k < files.size(); k += 2) read_pair(files, k);
  Json hardware;
  const bool has_gpu = backends_to_compare({}, hardware).front().backend == Backend::kCuda;
  hardware.erase("reference");
  print(hardware_section(hardware));
  return has_gpu ? 0 : 3;
}

/// It must be the process's first use of the GPU.
void time_first_start() {
  const auto start = std::chrono::steady_clock::now();
  const BackendInfo chosen = find_backend();
  const std::chrono::duration<double> seconds = std::chrono::steady_clock::now() - start;
  print(fmt::format("- auto: {}, after {:.2f} s for the first start and its check. {}\n",
                    options::name_of(chosen.backend), seconds.count(), chosen.warning));
}

void bench(const Pair& pair) {
  constexpr double kSeconds = 1;
  Json hardware;
  std::vector<Compute> backends = backends_to_compare({}, hardware);
  backends.pop_back();  // the reference
  std::string failures;
  print(timings_heading());
  for (const Preset preset : {Preset::kFast, Preset::kBalanced, Preset::kAccurate}) {
    const PivSettings settings{.preset = preset};
    Json runs = Json::array();
    for (const Compute& compute : backends) {
      try {
        runs.push_back(
            run_of(time_piv(pair[0].view, pair[1].view, settings, compute, kSeconds), pair[0].view.size(), settings));
      } catch (const Error& error) {
        failures += fmt::format("\nFAILED: {} on {}: {}\n", options::name_of(preset), options::name_of(compute.backend),
                                error.what());
      }
    }
    print(timings_rows(runs));
  }
  print(failures);
}

void bench_all(Words files) {
  for (std::size_t k = 0; k < files.size(); k += 2) {
    print(fmt::format("\n### Pair {}\n\n    {}\n    {}\n\n", k / 2 + 1, files[k], files[k + 1]));
    bench(read_pair(files, k));
  }
  if (!files.empty()) return;
  for (const int side : {256, 1024, 2048}) {
    print(fmt::format("\n### A synthetic pair of {0} x {0}\n\n", side));
    bench(synthetic_pair(side));
  }
}

int run(Words words) {
  const std::string step = words.empty() ? "" : words[0];
  if (step == "hardware") return describe_hardware(words.subspan(1));
  if (step == "self-test" && words.size() == 2) {
    if (words[1] == "cuda") time_first_start();
    print(self_test_item({words[1] == "cuda" ? Backend::kCuda : Backend::kCpu}));
  } else if (step == "bench") {
    bench_all(words.subspan(1));
  } else {
    throw InvalidArgument("this program is a part of the kit's command `run`");
  }
  return 0;
}

}  // namespace
}  // namespace eddyline::kit

int main(int count, char** words) {
  try {
    return eddyline::kit::run(std::vector<std::string>(words + 1, words + count));
  } catch (const std::exception& error) {
    static_cast<void>(std::fprintf(stderr, "%s\n", error.what()));
    return 2;
  }
}
