# The command line, with its file formats, and the modules that it loads on demand.
find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
find_package(pugixml REQUIRED)
find_package(tomlplusplus REQUIRED)
find_package(TIFF 4.5 REQUIRED)
find_package(ZLIB REQUIRED)
find_package(PkgConfig REQUIRED)
pkg_check_modules(NETCDF REQUIRED IMPORTED_TARGET netcdf)
pkg_check_modules(HTTPLIB REQUIRED IMPORTED_TARGET cpp-httplib)
pkg_search_module(HDF5 REQUIRED IMPORTED_TARGET hdf5-serial hdf5)
# Debian ships OpenCV's CMake files only with all its modules, so look for those that are used.
find_path(OPENCV_INCLUDE_DIR opencv2/imgcodecs.hpp PATH_SUFFIXES opencv4 REQUIRED)
foreach(module core imgproc imgcodecs)
  find_library(OPENCV_${module}_LIBRARY opencv_${module} REQUIRED)
  list(APPEND opencv_libraries ${OPENCV_${module}_LIBRARY})
endforeach()
find_library(STB_LIBRARY stb REQUIRED)
find_file(EDDYLINE_FONT DejaVuSans.ttf PATHS /usr/share/fonts PATH_SUFFIXES truetype/dejavu dejavu-sans-fonts TTF REQUIRED)

add_library(eddyline_io STATIC
  camera/b16.cpp camera/cine.cpp camera/frame_file.cpp camera/im7.cpp camera/mraw.cpp camera/tiff.cpp
  io/console.cpp io/csv_reader.cpp io/csv_writer.cpp io/dense.cpp io/derived.cpp io/field_file.cpp io/file.cpp
  io/flo.cpp io/foreign.cpp io/image_file.cpp io/mesh_file.cpp io/module.cpp io/netcdf.cpp io/netcdf_reader.cpp
  io/netcdf_recorder.cpp io/settings.cpp io/table.cpp io/text.cpp
  live/demo_source.cpp live/folder_source.cpp live/picture.cpp live/raw_source.cpp live/server.cpp live/session.cpp
  live/source.cpp
  plot/backdrop.cpp plot/canvas.cpp plot/chart.cpp plot/figure.cpp plot/font.cpp plot/pictures.cpp plot/wheel.cpp
  run/advice.cpp run/campaign.cpp run/checkpoint.cpp run/cluster.cpp run/feed.cpp run/folder_store.cpp
  run/frame_list.cpp run/masks.cpp run/meter.cpp run/netcdf_store.cpp run/pairing.cpp run/progress.cpp
  run/report.cpp run/single.cpp run/static_texture.cpp run/tally.cpp)
compile_folders_as_one(eddyline_io camera io live plot run)
target_include_directories(eddyline_io SYSTEM PUBLIC ${OPENCV_INCLUDE_DIR})
target_compile_definitions(eddyline_io PRIVATE EDDYLINE_FONT_FILE="${EDDYLINE_FONT}")
target_compile_options(eddyline_io PRIVATE $<$<CONFIG:Release>:-O2>)
target_link_libraries(eddyline_io
  PUBLIC eddyline_internal eddyline fmt::fmt ${opencv_libraries}
  PRIVATE eddyline_synth nlohmann_json::nlohmann_json PkgConfig::HTTPLIB
          ${STB_LIBRARY} pugixml::pugixml tomlplusplus::tomlplusplus TIFF::TIFF ZLIB::ZLIB PkgConfig::NETCDF
          PkgConfig::HDF5 Threads::Threads ${CMAKE_DL_LIBS})

foreach(name page.html page.css page.js view.js)
  file(READ live/page/${name} ${name})
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS live/page/${name})
endforeach()
configure_file(live/page/embed.hpp.in embedded/live_page.hpp @ONLY)
target_include_directories(eddyline_io PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/embedded)

add_executable(eddyline_cli
  cli/bench_command.cpp cli/compare_command.cpp cli/config.cpp cli/flow_command.cpp cli/job_options.cpp
  cli/live_command.cpp cli/machine_commands.cpp cli/main.cpp cli/options.cpp cli/piv_command.cpp
  cli/pressure_command.cpp cli/synth_command.cpp cli/tool_commands.cpp cli/tool_options.cpp)
compile_folders_as_one(eddyline_cli cli)
target_link_libraries(eddyline_cli PRIVATE eddyline_io eddyline_synth CLI11::CLI11 nlohmann_json::nlohmann_json)
set_target_properties(eddyline_cli PROPERTIES OUTPUT_NAME eddyline)
target_compile_options(eddyline_cli PRIVATE ${QUICK_TO_COMPILE})

function(add_program_module name source)
  add_library(${name} MODULE ${source})
  target_include_directories(${name} SYSTEM PRIVATE ${OPENCV_INCLUDE_DIR})
  target_link_libraries(${name} PRIVATE eddyline_internal ${ARGN})
  add_dependencies(eddyline_cli ${name})
endfunction()

find_library(OPENCV_videoio_LIBRARY opencv_videoio)
if(OPENCV_videoio_LIBRARY)
  add_program_module(eddyline_video camera/video_module.cpp ${OPENCV_videoio_LIBRARY} ${opencv_libraries})
endif()

pkg_check_modules(ARAVIS QUIET IMPORTED_TARGET aravis-0.8)
if(ARAVIS_FOUND)
  add_program_module(eddyline_genicam live/genicam_module.cpp PkgConfig::ARAVIS ${OPENCV_core_LIBRARY})
endif()

set(MPI_CXX_SKIP_MPICXX ON)
find_package(MPI QUIET COMPONENTS CXX)
if(MPI_CXX_FOUND)
  add_program_module(eddyline_mpi run/mpi_module.cpp MPI::MPI_CXX)
endif()
