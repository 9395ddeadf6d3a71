#include "convert.hpp"

namespace eddyline::python {
namespace {

void translate(const std::exception_ptr& failure, void* /*payload*/) {
  const auto raise = [](const char* type, const Error& error) {
    PyErr_SetString(nb::module_::import_("eddyline._errors").attr(type).ptr(), error.what());
  };
  try {
    std::rethrow_exception(failure);
  } catch (const InvalidArgument& error) {
    raise("InvalidArgument", error);
  } catch (const InvalidImage& error) {
    raise("InvalidImage", error);
  } catch (const OutOfMemory& error) {
    raise("OutOfMemory", error);
  } catch (const BackendError& error) {
    raise("BackendError", error);
  } catch (const Error& error) {
    raise("Error", error);
  }
}

}  // namespace
}  // namespace eddyline::python

NB_MODULE(_core, module) {             // NOLINT
  nanobind::set_leak_warnings(false);  // an engine that a thread still holds at exit is no leak
  nanobind::register_exception_translator(eddyline::python::translate);
  module.def("version", eddyline::version);
  eddyline::python::bind_engines(module);
  eddyline::python::bind_tools(module);
}
