// The engines and the stream. The Python classes around them convert arrays, and keep threads apart.
#include "convert.hpp"
#include "core/base/short_job.hpp"
#include "core/base/track_columns.hpp"

namespace eddyline::python {
namespace {

/// An engine, with what its fields must know of the frames.
template <class Engine>
struct Framed : Engine {
  template <class Settings, class... More>
  Framed(Size size, const Settings& settings, const Compute& compute, const More&... more)
      : Engine(size, settings, more..., compute), frame(size), roi(settings.roi) {}
  nb::dict keywords(const Field& field) const { return keywords_of(field, frame, roi); }

  Size frame;
  std::optional<Region> roi;
};
using Piv = Framed<PivEngine>;
using Flow = Framed<FlowEngine>;

template <class Target>
void bind_mask_and_backend(nb::class_<Target>& type) {
  type.def("set_mask", [](Target& self, const Pixels& mask) { without_gil([&] { self.set_mask(view_of(mask)); }); })
      .def(
          "clear_mask", [](Target& self) { self.clear_mask(); }, nb::call_guard<nb::gil_scoped_release>())
      .def("backend", [](const Target& self) { return keywords_of(self.backend()); });
}

template <class Engine, class Settings>
nb::class_<Engine> bind_engine(nb::module_& module, const char* name) {
  nb::class_<Engine> type(module, name);
  type.def("__init__", [](Engine* self, int width, int height, const nb::dict& given) {
    Settings settings;
    Compute compute;
    read_settings(given, settings, compute);
    without_gil([&] { new (self) Engine({width, height}, settings, compute); });
  });
  type.def_static("is_short_job", [](int width, int height, const nb::dict& given) {
    Settings settings;
    Compute compute;
    read_settings(given, settings, compute);
    return is_short_job({width, height}, 1, settings, compute);
  });
  type.def("process", [](Engine& self, const Pixels& a, const Pixels& b) {
    return self.keywords(*without_gil([&] { return &self.process(view_of(a), view_of(b)); }));
  });
  bind_mask_and_backend(type);
  return type;
}

template <class Engine>
void learn_background(Engine& engine, int pairs, const nb::callable& load) {
  Loader loader{load};
  without_gil([&] { engine.learn_background(pairs, std::ref(loader)); });
}

void bind_piv(nb::module_& module) {
  bind_engine<Piv, PivSettings>(module, "PivEngine")
      .def("learn_background", &learn_background<Piv>)
      .def("process_next",
           [](Piv& self, const Pixels& next) {
             return self.keywords(*without_gil([&] { return &self.process_next(view_of(next)); }));
           })
      .def("process_batch",
           [](Piv& self, int pairs, const nb::callable& load) {
             Loader loader{load};
             nb::list fields;
             const auto take = [&](int /*pair*/, const Field& field) {
               const nb::gil_scoped_acquire acquire;
               fields.append(self.keywords(field));
             };
             without_gil([&] { self.process_batch(pairs, std::ref(loader), take); });
             return fields;
           })
      .def("process_ensemble", [](Piv& self, int pairs, const nb::callable& load) {
        Loader loader{load};
        return self.keywords(*without_gil([&] { return &self.process_ensemble(pairs, std::ref(loader)); }));
      });
}

void bind_flow(nb::module_& module) {
  bind_engine<Flow, FlowSettings>(module, "FlowEngine")
      .def("convergence", [](const Flow& self) { return keywords_of(self.convergence()); })
      .def("process_block", [](Flow& self, int pairs, const nb::callable& load, int pair) {
        Loader loader{load};
        nb::list fields;
        const FlowBlock block = without_gil([&] { return self.process_block(pairs, std::ref(loader), pair); });
        for (const Field& field : block.fields) fields.append(self.keywords(field));
        return nb::make_tuple(block.first, fields);
      });
}

void bind_span(nb::module_& module) {
  using Span = Framed<SpanEngine>;
  nb::class_<Span> type(module, "SpanEngine");
  type.def("__init__", [](Span* self, int width, int height, const nb::dict& given) {
    PivSettings settings;
    SpanSettings span;
    Compute compute;
    read_settings(given, settings, span, compute);
    without_gil([&] { new (self) Span({width, height}, settings, compute, span); });
  });
  const auto optional = [](const Span& self, const Field* field) {
    return field != nullptr ? nb::object(self.keywords(*field)) : nb::none();
  };
  type.def("push", [optional](Span& self, const Pixels& frame) {
    return optional(self, without_gil([&] { return self.push(view_of(frame)); }));
  });
  type.def("learn_background", &learn_background<Span>);
  type.def("flush", [optional](Span& self) { return optional(self, without_gil([&] { return self.flush(); })); });
  bind_mask_and_backend(type);
}

/// An array for each column.
nb::dict columns_of(const std::vector<TrackPoint>& points) {
  nb::dict columns;
  const auto add = [&]<class Number>(const char* name, Number TrackPoint::*member) {
    std::vector<Number> values(points.size());
    std::ranges::transform(points, values.begin(), member);
    columns[name] = array_of(std::move(values), {points.size()});
  };
  add("track", &TrackPoint::track);
  add("frame", &TrackPoint::frame);
  for (const TrackColumn& column : track_columns({})) add(column.column.name.c_str(), column.member);
  return columns;
}

void bind_tracks(nb::module_& module) {
  nb::class_<TrackEngine> type(module, "TrackEngine");
  type.def("__init__", [](TrackEngine* self, int width, int height, const nb::dict& given) {
    PivSettings settings;
    Compute compute;
    nb::dict left;
    left.update(given);
    take_settings(left, [&] { return options::guide_table(settings); });
    TrackSettings tracks;
    read_settings(left, tracks, compute);
    without_gil([&] { new (self) TrackEngine({width, height}, settings, tracks, compute); });
  });
  type.def("push", [](TrackEngine& self, const Pixels& frame, double interval) {
    return columns_of(*without_gil([&] { return &self.push(view_of(frame), interval); }));
  });
  type.def("flush", [](TrackEngine& self) { return columns_of(self.flush()); });
  type.def("advice", [](const TrackEngine& self) {
    nb::list texts;
    for (const Advice& item : self.advice()) texts.append(advice_of(item));
    return texts;
  });
  bind_mask_and_backend(type);
}

/// The Python class keeps `deliver` alive, and finishes the stream before it lets go of it.
void bind_stream(nb::module_& module) {
  nb::class_<PivStream> type(module, "PivStream");
  type.def("__init__", [](PivStream* self, int width, int height, const nb::dict& given, nb::handle deliver) {
    PivSettings settings;
    StreamSettings stream;
    Compute compute;
    read_settings(given, settings, stream, compute);
    const auto callback = [deliver, width, height, roi = settings.roi](const TimedField& result) {
      Field field = result.field;  // copied before the interpreter is held up
      const nb::gil_scoped_acquire acquire;
      deliver(keywords_of(std::move(field), {width, height}, roi), result.frame, result.time_a, result.time_b,
              result.latency);
    };
    without_gil([&] { new (self) PivStream({width, height}, settings, stream, compute, callback); });
  });
  type.def("push", [](PivStream& self, const Pixels& frame, double time) {
    without_gil([&] { self.push(view_of(frame), time); });
  });
  type.def("restart", &PivStream::restart, nb::call_guard<nb::gil_scoped_release>());
  type.def("finish", &PivStream::finish, nb::call_guard<nb::gil_scoped_release>());
  type.def("counts", [](const PivStream& self) {
    const StreamCounts counts = self.counts();
    return nb::make_tuple(counts.frames, counts.fields, counts.dropped);
  });
  bind_mask_and_backend(type);
}

}  // namespace

void bind_engines(nb::module_& module) {
  bind_piv(module);
  bind_flow(module);
  bind_span(module);
  bind_tracks(module);
  bind_stream(module);
}

}  // namespace eddyline::python
