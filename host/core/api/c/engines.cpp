// The functions of eddyline.h for pairs and for sequences, and its self-test.
#include <bit>

#include "core/api/c/calls.hpp"
#include "core/api/c/options.hpp"
#include "core/base/self_test_report.hpp"

namespace eddyline::c {
namespace {

template <class Engine, class Options, class... More>
eddyline_status create(Size frame, const Options* options, eddyline_engine** engine, const More&... more) {
  return guarded([&] {
    given(engine, "engine") = nullptr;
    const auto chosen = chosen_by(options);
    *engine = new eddyline_engine{Engine(frame, chosen.settings, more..., chosen.compute)};
  });
}

}  // namespace
}  // namespace eddyline::c

namespace c = eddyline::c;

const char* eddyline_version() { return eddyline::version(); }

eddyline_status eddyline_self_test(const eddyline_piv_options* options, int32_t* failures, const char** report) {
  return c::guarded([&] {
    thread_local std::string text;
    c::given(failures, "failures") = -1;
    const eddyline::SelfTest result = eddyline::self_test(c::chosen_by(options).compute);
    text = eddyline::report_of(result);
    *failures = eddyline::failures_of(result);
    if (report != nullptr) *report = text.c_str();
  });
}

eddyline_status eddyline_piv_create(int32_t width, int32_t height, const eddyline_piv_options* options,
                                    eddyline_engine** engine) {
  return c::create<eddyline::PivEngine>({width, height}, options, engine);
}

eddyline_status eddyline_flow_create(int32_t width, int32_t height, const eddyline_flow_options* options,
                                     eddyline_engine** engine) {
  return c::create<eddyline::FlowEngine>({width, height}, options, engine);
}

void eddyline_engine_destroy(eddyline_engine* engine) { delete engine; }

eddyline_status eddyline_engine_backend(const eddyline_engine* engine, int32_t* backend, const char** hardware,
                                        const char** warning) {
  return c::guarded([&] {
    const eddyline::BackendInfo& info =
        std::visit([](const auto& chosen) -> const eddyline::BackendInfo& { return chosen.backend(); },
                   c::given(engine, "engine").engine);
    if (backend != nullptr) *backend = static_cast<int32_t>(info.backend);
    if (hardware != nullptr) *hardware = info.hardware.c_str();
    if (warning != nullptr) *warning = info.warning.c_str();
  });
}

eddyline_status eddyline_engine_set_mask(eddyline_engine* engine, const eddyline_image* mask) {
  return c::guarded(
      [&] { std::visit([&](auto& chosen) { c::set_mask(chosen, mask); }, c::given(engine, "engine").engine); });
}

eddyline_status eddyline_engine_learn_background(eddyline_engine* engine, int32_t pairs, const eddyline_image* a,
                                                 const eddyline_image* b) {
  return c::guarded([&] {
    if (auto* span = std::get_if<eddyline::SpanEngine>(&c::given(engine, "engine").engine))
      return span->learn_background(pairs, c::loader_of(a, b));
    c::engine_of<eddyline::PivEngine>(engine, "the engine is not from eddyline_piv_create or eddyline_span_create")
        .learn_background(pairs, c::loader_of(a, b));
  });
}

eddyline_status eddyline_engine_process(eddyline_engine* engine, const eddyline_image* a, const eddyline_image* b,
                                        const eddyline_field** field) {
  return c::guarded([&] {
    c::given(field, "field") = nullptr;
    auto* flow = std::get_if<eddyline::FlowEngine>(&c::given(engine, "engine").engine);
    const eddyline::ImageView first = c::view_of(a, "frame a");
    const eddyline::ImageView second = c::view_of(b, "frame b");
    if (flow != nullptr) {
      const eddyline::Field& found = flow->process(first, second);
      *field = c::hand_out(*engine, found, flow->convergence());
      return;
    }
    auto& piv = c::engine_of<eddyline::PivEngine>(
        engine, "an engine for sequences takes one frame at a time, and a stereo engine four");
    *field = c::hand_out(*engine, piv.process(first, second));
  });
}

eddyline_status eddyline_engine_process_next(eddyline_engine* engine, const eddyline_image* frame,
                                             const eddyline_field** field) {
  return c::guarded([&] {
    c::given(field, "field") = nullptr;
    auto& piv = c::engine_of<eddyline::PivEngine>(engine, "the engine is not from eddyline_piv_create");
    *field = c::hand_out(*engine, piv.process_next(c::view_of(frame, "frame")));
  });
}

eddyline_status eddyline_engine_process_ensemble(eddyline_engine* engine, int32_t pairs, const eddyline_image* a,
                                                 const eddyline_image* b, const eddyline_field** field) {
  return c::guarded([&] {
    c::given(field, "field") = nullptr;
    auto& piv = c::engine_of<eddyline::PivEngine>(engine, "dense flow and sequences take no ensemble");
    *field = c::hand_out(*engine, piv.process_ensemble(pairs, c::loader_of(a, b)));
  });
}

eddyline_status eddyline_engine_process_batch(eddyline_engine* engine, int32_t pairs, const eddyline_image* a,
                                              const eddyline_image* b,
                                              void (*take)(int32_t, const eddyline_field*, void*), void* user) {
  return c::guarded([&] {
    c::given(take, "take");
    c::engine_of<eddyline::PivEngine>(engine, "dense flow and sequences take no batch")
        .process_batch(pairs, c::loader_of(a, b), [&](int pair, const eddyline::Field& found) {
          std::string advice;
          const eddyline_field field = c::plain_field(found, {}, advice);
          take(pair, &field, user);
        });
  });
}

eddyline_status eddyline_span_create(int32_t width, int32_t height, const eddyline_piv_options* options, int32_t span,
                                     int32_t acceleration, eddyline_engine** engine) {
  return c::create<eddyline::SpanEngine>({width, height}, options, engine,
                                         eddyline::SpanSettings{span, acceleration != 0});
}

eddyline_status eddyline_engine_push(eddyline_engine* engine, const eddyline_image* frame,
                                     const eddyline_field** field) {
  return c::guarded([&] {
    c::given(field, "field") = nullptr;
    auto& span = c::engine_of<eddyline::SpanEngine>(engine, "the engine is not from eddyline_span_create");
    const eddyline::Field* found = frame != nullptr ? span.push(c::view_of(frame, "frame")) : span.flush();
    if (found != nullptr) *field = c::hand_out(*engine, *found);
  });
}

eddyline_status eddyline_track_create(int32_t width, int32_t height, const eddyline_piv_options* options,
                                      eddyline_engine** engine) {
  return eddyline_track_create_with_gap(width, height, options, 0, engine);
}

eddyline_status eddyline_track_create_with_gap(int32_t width, int32_t height, const eddyline_piv_options* options,
                                               int32_t gap, eddyline_engine** engine) {
  return c::create<eddyline::TrackEngine>({width, height}, options, engine, eddyline::TrackSettings{gap});
}

eddyline_status eddyline_engine_track(eddyline_engine* engine, const eddyline_image* frame, double interval,
                                      const eddyline_track_point** points, int64_t* count) {
  return c::guarded([&] {
    c::given(points, "points") = nullptr;
    c::given(count, "count") = 0;
    auto& tracker = c::engine_of<eddyline::TrackEngine>(engine, "the engine is not from eddyline_track_create");
    engine->points.clear();
    for (const eddyline::TrackPoint& point :
         frame != nullptr ? tracker.push(c::view_of(frame, "frame"), interval) : tracker.flush())
      engine->points.push_back(std::bit_cast<eddyline_track_point>(point));
    *points = engine->points.data();
    *count = std::ssize(engine->points);
  });
}
