// The functions of eddyline.h for streams.
#include "core/api/c/calls.hpp"
#include "core/api/c/options.hpp"

struct eddyline_stream : eddyline::PivStream {  // NOLINT(readability-identifier-naming)
  using PivStream::PivStream;
};

namespace c = eddyline::c;

eddyline_status eddyline_stream_create(int32_t width, int32_t height, const eddyline_piv_options* piv,
                                       const eddyline_stream_options* options, eddyline_callback callback, void* user,
                                       eddyline_stream** stream) {
  return c::guarded([&] {
    c::given(stream, "stream") = nullptr;
    c::given(callback, "callback");
    const auto [settings, compute] = c::chosen_by(piv);
    const auto deliver = [=](const eddyline::TimedField& result) {
      std::string advice;
      const eddyline_field field = c::plain_field(result.field, {}, advice);
      const eddyline_timed_field timed{&field, result.frame, result.time_a, result.time_b, result.latency};
      callback(&timed, user);
    };
    *stream = new eddyline_stream({width, height}, settings, c::settings_of(options), compute, deliver);
  });
}

void eddyline_stream_destroy(eddyline_stream* stream) { delete stream; }

eddyline_status eddyline_stream_push(eddyline_stream* stream, const eddyline_image* frame, double time) {
  return c::guarded([&] { c::given(stream, "stream").push(c::view_of(frame, "frame"), time); });
}

eddyline_status eddyline_stream_restart(eddyline_stream* stream) {
  return c::guarded([&] { c::given(stream, "stream").restart(); });
}

eddyline_status eddyline_stream_set_mask(eddyline_stream* stream, const eddyline_image* mask) {
  return c::guarded([&] { c::set_mask(c::given(stream, "stream"), mask); });
}

eddyline_status eddyline_stream_finish(eddyline_stream* stream) {
  return c::guarded([&] { c::given(stream, "stream").finish(); });
}

eddyline_status eddyline_stream_counts(const eddyline_stream* stream, int64_t* frames, int64_t* fields,
                                       int64_t* dropped) {
  return c::guarded([&] {
    const eddyline::StreamCounts counts = c::given(stream, "stream").counts();
    if (frames != nullptr) *frames = counts.frames;
    if (fields != nullptr) *fields = counts.fields;
    if (dropped != nullptr) *dropped = counts.dropped;
  });
}
