# One target for each layer. Each links only to those before it, and scripts/layers.py holds the includes to that order.
find_package(Threads REQUIRED)
add_subdirectory(core)

if(EDDYLINE_CLI OR (EDDYLINE_PYTHON AND EDDYLINE_IO))
  add_subdirectory(io)
endif()
if(TARGET eddyline_io)
  add_subdirectory(app)
endif()
if(EDDYLINE_CLI)
  add_subdirectory(web)
  add_subdirectory(cli)
endif()
