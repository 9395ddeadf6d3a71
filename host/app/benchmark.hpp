// Timing the back ends beside each other, and the sections of the Markdown report. It needs only the library, so the
// GPU kit has it too.
#pragma once

#include <nlohmann/json.hpp>

#include "app/frames.hpp"
#include "eddyline/diagnostics.hpp"

namespace eddyline::app::benchmark {

using Json = nlohmann::ordered_json;

/// Describes the back ends in `hardware`, and returns those that are there.
std::vector<Compute> backends_to_compare(const Compute& asked, Json& hardware);
std::array<OwnedImage, 2> synthetic_pair(int side);

/// One run, as `bench --json` prints it.
Json run_of(const Timing& timing, Size frame, const PivSettings& settings);

std::string hardware_section(const Json& hardware);
/// An item of a list. A back end that fails still gives one, with the word FAILED, for that is when the report is
/// needed.
std::string self_test_item(const Compute& compute);
std::string timings_heading();
/// The table's rows for some runs. Each is compared with the CPU's run of the same size and method.
std::string timings_rows(const Json& runs);

}  // namespace eddyline::app::benchmark
