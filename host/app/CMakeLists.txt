# Whole jobs, for every front end.
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)

add_library(eddyline_app STATIC
  analysis/probes.cpp analysis/quantities.cpp analysis/spectrum.cpp analysis/streamlines.cpp plot.cpp
  calibration/calibrate.cpp calibration/settings.cpp calibration/verdict.cpp calibration/views.cpp run/optics.cpp run/sheet.cpp
  benchmark.cpp compare.cpp frames.cpp job.cpp job_settings.cpp live/picture.cpp live/session.cpp pressure.cpp provenance.cpp
  results.cpp run/advice.cpp run/campaign.cpp run/checkpoint.cpp run/cluster.cpp run/folder_store.cpp
  run/job_engine.cpp run/masks.cpp run/netcdf_store.cpp run/pair_reader.cpp run/repeats.cpp run/report.cpp run/run_statistics.cpp
  run/single.cpp run/tracks.cpp synth.cpp tool_output.cpp tools.cpp
  workbench/folder.cpp workbench/outlines.cpp workbench/preview.cpp workbench/remedies.cpp workbench/setup.cpp
  workbench/task.cpp workbench/workbench.cpp)
compile_folders_as_one(eddyline_app . run workbench)
optimise_only(eddyline_app run)
target_link_libraries(eddyline_app PUBLIC eddyline_io PRIVATE eddyline_opencv nlohmann_json::nlohmann_json Threads::Threads)

# FindMPI ends the whole configuration if a compiler wrapper names headers that are not there, so it is tried apart.
if(EDDYLINE_CLI AND NOT EDDYLINE_HAS_MPI AND NOT CMAKE_DISABLE_FIND_PACKAGE_MPI)
  set(trial ${CMAKE_CURRENT_BINARY_DIR}/mpi-trial)
  file(REMOVE_RECURSE ${trial})
  set(hints)
  foreach(hint CMAKE_CXX_COMPILER CMAKE_CXX_FLAGS CMAKE_MAKE_PROGRAM MPI_CXX_COMPILER MPI_EXECUTABLE_SUFFIX MPI_HOME)
    if(${hint})
      list(APPEND hints "-D${hint}=${${hint}}")
    endif()
  endforeach()
  file(WRITE ${trial}/CMakeLists.txt "cmake_minimum_required(VERSION 3.25)\nproject(trial CXX)\n"
    "set(MPI_CXX_SKIP_MPICXX ON)\nfind_package(MPI REQUIRED COMPONENTS CXX)\n")
  execute_process(COMMAND ${CMAKE_COMMAND} -S ${trial} -B ${trial}/build -G ${CMAKE_GENERATOR} ${hints}
    "-DCMAKE_PREFIX_PATH=${CMAKE_PREFIX_PATH}" RESULT_VARIABLE status OUTPUT_QUIET ERROR_QUIET)
  if(status EQUAL 0)
    set(EDDYLINE_HAS_MPI ON CACHE INTERNAL "")
  else()
    message(STATUS "Building without MPI: its libraries or headers are missing or incomplete")
  endif()
endif()
if(EDDYLINE_CLI AND EDDYLINE_HAS_MPI)
  set(MPI_CXX_SKIP_MPICXX ON)
  find_package(MPI QUIET COMPONENTS CXX)
  if(MPI_CXX_FOUND)
    add_loadable_module(eddyline_mpi run/mpi_module.cpp MPI::MPI_CXX)
  endif()
endif()
