# Whole jobs, for every front end.
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)

add_library(eddyline_app STATIC
  analysis/probes.cpp analysis/quantities.cpp analysis/spectrum.cpp analysis/streamlines.cpp plot.cpp
  calibration/calibrate.cpp calibration/settings.cpp calibration/views.cpp run/optics.cpp run/sheet.cpp
  compare.cpp frames.cpp job.cpp job_settings.cpp live/picture.cpp live/session.cpp pressure.cpp provenance.cpp
  results.cpp run/advice.cpp run/campaign.cpp run/checkpoint.cpp run/cluster.cpp run/folder_store.cpp
  run/job_engine.cpp run/masks.cpp run/netcdf_store.cpp run/pair_reader.cpp run/repeats.cpp run/report.cpp run/run_statistics.cpp
  run/single.cpp run/tracks.cpp synth.cpp tool_output.cpp tools.cpp
  workbench/folder.cpp workbench/outlines.cpp workbench/preview.cpp workbench/remedies.cpp workbench/setup.cpp
  workbench/task.cpp workbench/workbench.cpp)
compile_folders_as_one(eddyline_app . analysis calibration live run workbench)
target_compile_options(eddyline_app PRIVATE $<$<CONFIG:Release>:-O2>)
if(EDDYLINE_SANITIZE)
  target_compile_options(eddyline_app PRIVATE ${QUICK_TO_COMPILE})
endif()
target_link_libraries(eddyline_app PUBLIC eddyline_io PRIVATE eddyline_opencv nlohmann_json::nlohmann_json Threads::Threads)

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI QUIET COMPONENTS CXX)
if(EDDYLINE_CLI AND MPI_CXX_FOUND)
  add_loadable_module(eddyline_mpi run/mpi_module.cpp MPI::MPI_CXX)
endif()
