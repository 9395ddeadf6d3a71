#include "app/workbench/remedies.hpp"

#include <fmt/format.h>

#include "app/factory.hpp"

namespace eddyline::app {

std::optional<Remedy> remedy_for(const Advice& advice, const Job& job, const io::Sequence& sequence) {
  constexpr double kWidestSearch = 512;  // px
  constexpr int kLeastPairs = 3;         // for a minimum without particles, and for a longer step
  const auto is = [&](auto... codes) { return ((advice.code == codes) || ...); };
  const auto& piv = std::get<PivSettings>(job.method.engine);
  const bool many = std::ssize(sequence.pairs) >= kLeastPairs;

  if (is("beyond-search") && piv.method != PivMethod::kFft && 2 * piv.max_displacement <= kWidestSearch) {
    const std::string reach = fmt::to_string(2 * piv.max_displacement);
    return Remedy{"Search to " + reach + " px", {{"max-displacement", {reach}}}};
  }
  if (is("background-found", "hot-pixels", "few-valid") && many && job.source.views[0].background.empty())
    return Remedy{"Subtract the minimum of all frames", {{"background", {kMinimumBackground}}}};
  if (is("budget-ran-out") && piv.preset != Preset::kAccurate) {
    const std::string preset = piv.preset == Preset::kFast ? "balanced" : "accurate";
    return Remedy{"Take the preset " + preset, {{"preset", {preset}}}};
  }
  if (is("short-delay") && sequence.pairing == io::Pairing::kConsecutive && needs_of(job).joint_method == nullptr &&
      sequence.all_pairs >= kLeastPairs * job.source.selection.step) {
    const std::string step = std::to_string(2 * job.source.selection.step);
    Remedy remedy{"Pair frames " + step + " apart", {{"pairing", {"consecutive"}}, {"step", {step}}}};
    if (job.output.units.dt) remedy.settings["dt"] = {fmt::to_string(2 * *job.output.units.dt)};
    return remedy;
  }
  if (is("sheet-elsewhere", "cameras-disagree") && !job.source.self_calibrate)
    return Remedy{"Find the sheet", {{"self-calibrate", {"true"}}}};
  return std::nullopt;
}

}  // namespace eddyline::app
