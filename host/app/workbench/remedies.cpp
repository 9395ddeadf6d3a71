#include "app/workbench/remedies.hpp"

#include <fmt/format.h>

namespace eddyline::app {

std::optional<Remedy> remedy_for(const Advice& advice, const Job& job, const io::Sequence& sequence) {
  constexpr double kWidestSearch = 512;  // px
  constexpr int kLeastPairs = 3;         // for a minimum without particles, and for a longer step
  const auto is = [&](auto... titles) { return ((advice.title == titles) || ...); };
  const auto& piv = std::get<PivSettings>(job.method);
  const bool many = std::ssize(sequence.pairs) >= kLeastPairs;

  if (is("The motion may be beyond the search") && piv.method != PivMethod::kFft &&
      2 * piv.max_displacement <= kWidestSearch) {
    const std::string reach = fmt::to_string(2 * piv.max_displacement);
    return Remedy{"Search to " + reach + " px", {{"max-displacement", {reach}}}};
  }
  if (is("A static background was found", "Hot pixels were repaired", "Many vectors were not measured") && many &&
      job.backgrounds[0].empty())
    return Remedy{"Subtract the minimum of all frames", {{"background", {kMinimumBackground}}}};
  if (is("The preset's budget ran out") && piv.preset != Preset::kAccurate) {
    const std::string preset = piv.preset == Preset::kFast ? "balanced" : "accurate";
    return Remedy{"Take the preset " + preset, {{"preset", {preset}}}};
  }
  if (is("The pulse delay is short") && sequence.pairing == io::Pairing::kConsecutive && !job.takes_spans() &&
      sequence.all_pairs >= kLeastPairs * job.selection.step) {
    const std::string step = std::to_string(2 * job.selection.step);
    Remedy remedy{"Pair frames " + step + " apart", {{"pairing", {"consecutive"}}, {"step", {step}}}};
    if (job.units.dt) remedy.settings["dt"] = {fmt::to_string(2 * *job.units.dt)};
    return remedy;
  }
  if (is("The light sheet is not where the cameras expect it", "The two cameras disagree") && !job.self_calibrate)
    return Remedy{"Find the sheet", {{"self-calibrate", {"true"}}}};
  return std::nullopt;
}

}  // namespace eddyline::app
