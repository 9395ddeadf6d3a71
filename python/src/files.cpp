// eddyline._io: frames, runs and results in files, through the application layer. A build may lack it.
#include "app/analyse.hpp"
#include "app/calibrate.hpp"
#include "app/compare.hpp"
#include "app/convert.hpp"
#include "app/frames.hpp"
#include "app/job.hpp"
#include "app/plot.hpp"
#include "app/provenance.hpp"
#include "app/results.hpp"
#include "convert.hpp"
#include "io/results/settings.hpp"

namespace eddyline::python {
namespace {

/// File names are bytes, which need not be UTF-8.
nb::str text_of(const std::string& bytes) { return nb::steal<nb::str>(PyUnicode_DecodeFSDefault(bytes.c_str())); }

/// Passes a job's reports to a Python object with the same methods. An exception from one of them, or from a signal
/// handler as for Ctrl-C, cancels the job, and is raised once the job has put its results in order.
class Relay final : public app::Observer {
 public:
  explicit Relay(nb::handle target) : target_(target) {}

  void fact(const std::string& label, const std::string& text) override {
    guarded([&] { target_.attr("fact")(label, text_of(text)); });
  }
  void advice(const Advice& advice) override {
    guarded([&] { target_.attr("advice")(advice_of(advice)); });
  }
  void warning(const std::string& text) override {
    guarded([&] { target_.attr("warning")(text_of(text)); });
  }
  void skipped(const std::string& text) override {
    guarded([&] { target_.attr("skipped")(text_of(text)); });
  }
  void progress(const std::string& task, std::size_t done, std::size_t pairs) override {
    guarded([&] { target_.attr("progress")(task, done, pairs); });
  }
  bool cancelled() override {
    return !guarded([] {
      if (PyErr_CheckSignals() != 0) throw nb::python_error();
    });
  }
  void raise_failure() const {
    if (failure_) std::rethrow_exception(failure_);
  }

 private:
  /// Returns whether all calls so far have succeeded.
  template <class Call>
  bool guarded(const Call& call) {
    const nb::gil_scoped_acquire acquire;
    try {
      if (!failure_) call();
    } catch (const nb::python_error&) {
      failure_ = std::current_exception();
    }
    return !failure_;
  }

  nb::handle target_;
  std::exception_ptr failure_;  // under the interpreter's lock
};

app::Job job_for(const std::string& command) {
  const auto found = std::ranges::find(app::kCommandNames, command);
  if (found == app::kCommandNames.end())
    throw InvalidArgument("command cannot be '" + command + "': it is 'piv', 'flow', 'track' or 'stereo'");
  return app::Job(static_cast<app::Command>(found - app::kCommandNames.begin()));
}

template <class Job>
auto run_observed(const Job& job, nb::handle observer) {
  Relay relay(observer);
  try {
    const auto work = [&] { return app::run(job, relay); };
    if constexpr (std::is_void_v<decltype(work())>) {
      without_gil(work);
      relay.raise_failure();
    } else {
      auto result = without_gil(work);
      relay.raise_failure();
      return result;
    }
  } catch (const app::Cancelled&) {
    relay.raise_failure();
    throw;
  }
}

template <class Job>
void run_job(const nb::dict& given, nb::handle observer) {
  Job job;
  read_settings(given, job);
  run_observed(job, observer);
}

nb::tuple run(const std::string& command, const nb::dict& given, nb::handle observer) {
  app::Job job = job_for(command);
  read_settings(given, job);
  job.no_mpi = true;  // MPI can be started once in a process, and that is the caller's to do
  const app::Outcome outcome = run_observed(job, observer);
  return nb::make_tuple(outcome.pairs, outcome.skipped_pairs);
}

/// The keys of a settings file, each with its words as on a command line.
nb::dict read_config(const std::string& command, const nb::bytes& name) {
  app::Job job = job_for(command);
  nb::dict keywords;
  for (const auto& [key, words] : app::read_config(name.c_str(), table_of(job))) {
    nb::list values;
    for (const std::string& word : words) values.append(text_of(word));
    keywords[keyword_of(key).c_str()] = values;
  }
  return keywords;
}

nb::dict keywords_of(io::Stored stored) {
  nb::dict keywords = python::keywords_of(std::move(stored.field), stored.units.frame);
  const Units& units = stored.units;
  nb::dict own;
  own["dt"] = units.dt;
  if (units.placement && units.scale) {  // a rectification's y points up
    keywords["rectification"] =
        tuple_of({units.frame, units.length(), units.x(0), -units.y_sign() * units.y(0), units.placement->sheet});
  } else {
    own["scale"] = units.scale;
    own["y_axis"] = units.y_up ? "up" : "down";
  }
  keywords["file_units"] = own;
  keywords["_nominal"] = nb::make_tuple(stored.source.nominal_scale, stored.source.nominal_dt);
  keywords.attr("pop")("advice");  // a file holds too little to judge the frames by
  return keywords;
}

void save(nb::handle field, const nb::bytes& path, std::array<int, 2> frame, std::array<int, 4> roi,
          const std::vector<std::string>& derived, const nb::dict& units, bool overwrite) {
  io::Presentation presentation{{{frame[0], frame[1]}}, {roi[0], roi[1], roi[2], roi[3]}, {}};
  read_settings(units, presentation.units);
  place_as(field, presentation.units);
  for (const std::string& name : derived) options::add_derived(presentation.derived, name);
  const auto [scale, dt] = nb::cast<std::array<bool, 2>>(field.attr("_nominal"));
  app::save_field(path.c_str(), field_of(field), presentation, {"", "", scale, dt}, overwrite);
}

void bind_files(nb::module_& module) {
  nb::class_<app::FrameSequence>(module, "FrameSequence")
      .def("__init__",
           [](app::FrameSequence* self, const std::vector<nb::bytes>& paths, const std::string& channel) {
             std::vector<std::string> inputs;
             inputs.reserve(paths.size());
             for (const nb::bytes& path : paths) inputs.emplace_back(path.c_str());
             without_gil([&] { new (self) app::FrameSequence(inputs, channel); });
           })
      .def("size", &app::FrameSequence::size)
      .def("times", &app::FrameSequence::times)
      .def("check_as_series", [](const app::FrameSequence& self) { return text_of(self.check_as_series()); })
      .def("read", [](app::FrameSequence& self, int index) {
        return array_from(without_gil([&] { return self.read(index); }).view);
      });
  module.def("read_mask", [](const nb::bytes& path) { return array_from(app::read_mask(path.c_str()).view); });
  module.def("polygon_mask", [](const std::vector<std::string>& words, int width, int height) {
    return array_from(app::polygon_mask(words, {width, height}).view);
  });

  // These keep the interpreter's lock, for the netCDF library is not thread-safe.
  nb::class_<app::StoredResult>(module, "StoredResult")
      .def("__init__",
           [](app::StoredResult* self, const nb::bytes& path, const nb::dict& given) {
             io::InputHints hints;
             read_settings(given, hints);
             new (self) app::StoredResult(path.c_str(), hints);
           })
      .def("size", &app::StoredResult::size)
      .def("is_run", &app::StoredResult::is_run)
      .def("caution", [](const app::StoredResult& self) { return text_of(self.caution()); })
      .def("field", [](const app::StoredResult& self, int index) { return keywords_of(self.field(index)); })
      .def("mean", [](const app::StoredResult& self) { return keywords_of(self.mean()); });
  module.def("compare", [](const nb::dict& given, nb::handle observer) {
    app::CompareJob job;
    read_settings(given, job);
    return app::to_json(run_observed(job, observer));
  });
  module.def("save", save);
  module.def("read_config", read_config);
  module.def("run", run);
  module.def("read_camera", [](const nb::bytes& path) { return to_json(app::load_camera(path.c_str())); });
  module.def("calibrate", [](const nb::dict& given, nb::handle observer) {
    app::CalibrationJob job;
    read_settings(given, job);
    return to_json(run_observed(job, observer));
  });
  module.def("analyse", run_job<app::AnalyseJob>);
  module.def("convert", run_job<app::ConvertJob>);
  module.def("plot", run_job<app::PlotJob>);
  module.def("settings", [](const std::string& command) {
    app::Job job = job_for(command);
    return choices_of(table_of(job));
  });
}

}  // namespace
}  // namespace eddyline::python

NB_MODULE(_io, module) {  // NOLINT
  eddyline::python::bind_files(module);
}
