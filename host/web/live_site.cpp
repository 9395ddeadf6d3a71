#include "web/live_site.hpp"

#include <thread>

#include "core/base/names.hpp"
#include "web/json.hpp"
#include "web/packets.hpp"

namespace eddyline::web {
namespace {

using app::Controls;
using app::LiveState;

Json state_of(const LiveState& state, const app::SharedLiveState& shared) {
  Json probes = Json::array();
  for (const app::LiveProbe& probe : state.controls.probes) probes.push_back({probe.x, probe.y, probe.radius});
  return {{"source", state.source},
          {"hardware", state.hardware},
          {"rate", state.rate},
          {"latency", state.latency},
          {"valid", state.valid},
          {"fields", state.fields},
          {"dropped", shared.dropped.load()},
          {"lost", shared.lost.load()},
          {"paused", state.controls.paused},
          {"preset", state.has_presets ? options::name_of(state.controls.preset) : ""},
          {"polygons", json_of(state.controls.polygons)},
          {"recording", state.controls.recording},
          {"file", state.recording},
          {"recorded", state.recorded},
          {"probes", probes},
          {"event", state.event},
          {"keepsEvent", state.keeps_event},
          {"averaged", state.averaged},
          {"message", state.message},
          {"ended", state.ended}};
}

/// For each probe that is there now, each quantity over the latest fields. What was not measured is null.
Json charts_of(const std::vector<app::LiveProbe>& probes,
               const std::deque<std::shared_ptr<const app::Readings>>& fields) {
  Json charts = Json::array();
  for (const app::LiveProbe& probe : probes) {
    std::vector<double> times;
    std::array<std::vector<float>, app::Reading::kNames.size()> series;
    for (const auto& readings : fields) {
      const auto own = std::ranges::find(readings->probes, probe, &app::Reading::probe);
      if (own == readings->probes.end()) continue;
      times.push_back(readings->time);
      for (std::size_t k = 0; k < series.size(); ++k) series[k].push_back(static_cast<float>(own->values[k]));
    }
    Json& chart = charts.emplace_back(Json{{"time", times}});
    for (std::size_t k = 0; k < series.size(); ++k) chart[app::Reading::kNames[k]] = series[k];
  }
  return charts;
}

std::vector<app::LiveProbe> probes_from(const Json& list) {
  std::vector<app::LiveProbe> probes;
  for (const auto& [x, y, radius] : list.get<std::vector<std::array<double, 3>>>())
    probes.push_back(app::probe_of(options::word_of(x) + ',' + options::word_of(y) + ',' + options::word_of(radius)));
  if (probes.size() > app::kMostProbes) throw InvalidArgument("there may be at most 16 probes");
  return probes;
}

app::Polygon polygon_from(const Json& corners) {
  app::Polygon polygon;
  for (const auto& [x, y] : corners.get<std::vector<std::array<double, 2>>>()) {
    if (std::max(std::fabs(x), std::fabs(y)) > app::kFarthestCorner) throw InvalidArgument("a corner is too far out");
    polygon.push_back({x, y});
  }
  if (polygon.size() < 3) throw InvalidArgument("a polygon needs three corners");
  return polygon;
}

/// Applies all the controls that a request names, or none of them.
void apply_controls(const Json& asked, LiveState& state) {
  if (!asked.is_object()) throw InvalidArgument("send an object");
  Controls controls = state.controls;
  for (const auto& item : asked.items()) {
    const Json& value = item.value();
    if (item.key() == "paused") {
      controls.paused = value.get<bool>();
    } else if (item.key() == "recording") {
      controls.recording = value.get<bool>();
    } else if (item.key() == "event" || item.key() == "restartMean") {
      (item.key() == "event" ? controls.events : controls.means) += value.get<bool>() ? 1 : 0;
    } else if (item.key() == "probes") {
      controls.probes = probes_from(value);
    } else if (item.key() == "polygons") {
      controls.polygons.clear();
      std::ranges::transform(value.get_ref<const Json::array_t&>(), std::back_inserter(controls.polygons),
                             polygon_from);
    } else if (item.key() == "preset" && state.has_presets) {
      const auto names = options::names_of(controls.preset);
      const auto word = value.get<std::string>();
      if (std::ranges::count(options::words_of(names), word) == 0) throw InvalidArgument("there is no such preset");
      if (state.controls.recording) throw InvalidArgument("a recording has one preset: stop it first");
      controls.preset = options::value_of(names, word);
    } else {
      throw InvalidArgument("there is no such control");
    }
  }
  state.controls = std::move(controls);
}

Site site_of(app::SharedLiveState& shared, std::atomic<bool>& watched) {
  const auto state = [&](const Request& /*request*/) {
    watched = true;
    return reply_of(shared.with([&](const LiveState& now) { return state_of(now, shared); }));
  };
  const auto frame = [&](const Request& request) -> Reply {
    const auto [latest, mean] = shared.with([](const LiveState& now) { return std::pair(now.latest, now.mean); });
    const auto after = request.parameters.find("after");
    if (!latest || (after != request.parameters.end() && after->second == std::to_string(serial_of(*latest))))
      return {"", "", Reply::kNoContent};
    return packet_of(picture_of(*latest, request.parameters.contains("mean") ? mean.get() : nullptr));
  };
  const auto charts = [&](const Request& /*request*/) {
    const auto [probes, fields] =
        shared.with([](const LiveState& now) { return std::pair(now.controls.probes, now.readings); });
    return reply_of(charts_of(probes, fields));
  };
  const auto seeding = [&](const Request& /*request*/) -> Reply {
    const auto latest = shared.with([](const LiveState& now) { return now.latest; });
    if (!latest) return {"", "", Reply::kNoContent};
    const auto [diameter, density, saturated, displacement] = seeding_of(*latest);
    return reply_of(
        {{"diameter", diameter}, {"density", density}, {"saturated", saturated}, {"displacement", displacement}});
  };
  const auto control = [&, state](const Request& request) {
    const Json asked = Json::parse(request.body);
    shared.with([&](LiveState& now) { apply_controls(asked, now); });
    ++shared.changes;
    return state(request);
  };
  return {.index = "page.html",
          .get = {{"state", state}, {"frame", frame}, {"charts", charts}, {"seeding", seeding}},
          .post = {{"control", control}},
          .longest_body = 1 << 16,
          .low_priority = true};
}

}  // namespace

LiveSite::LiveSite(const std::string& host, int port, app::SharedLiveState& state)
    : server_(host, port, site_of(state, watched_)) {}

LiveSite::~LiveSite() {
  constexpr std::chrono::milliseconds kLastLook{600};
  if (watched_) std::this_thread::sleep_for(kLastLook);
}

}  // namespace eddyline::web
