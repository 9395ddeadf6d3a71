// The engines and the stream. The Python classes around them convert arrays, and keep threads apart.
#include "convert.hpp"

namespace eddyline::python {
namespace {

/// A PairLoader that calls Python.
struct Loader {
  nb::callable load;
  std::pair<Pixels, Pixels> kept{};

  std::pair<ImageView, ImageView> operator()(int index) {
    const nb::gil_scoped_acquire acquire;
    kept = nb::cast<std::pair<Pixels, Pixels>>(load(index));
    return {view_of(kept.first), view_of(kept.second)};
  }
};

/// An engine, with what its fields must know of the frames.
template <class Engine>
struct Framed : Engine {
  template <class Settings>
  Framed(Size size, const Settings& settings, const Compute& compute)
      : Engine(size, settings, compute), frame(size), roi(settings.roi) {}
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
  type.def("process", [](Engine& self, const Pixels& a, const Pixels& b) {
    return self.keywords(*without_gil([&] { return &self.process(view_of(a), view_of(b)); }));
  });
  bind_mask_and_backend(type);
  return type;
}

void bind_piv(nb::module_& module) {
  bind_engine<Piv, PivSettings>(module, "PivEngine")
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
        for (const Field& field : without_gil([&] { return self.process_block(pairs, std::ref(loader), pair); }).fields)
          fields.append(self.keywords(field));
        return fields;
      });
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
  bind_stream(module);
}

}  // namespace eddyline::python
