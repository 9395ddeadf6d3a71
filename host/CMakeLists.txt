find_package(OpenMP REQUIRED)
find_package(hwy 1.0 REQUIRED)

add_library(eddyline_synth STATIC synth/flows.cpp synth/particles.cpp)
target_link_libraries(eddyline_synth PUBLIC eddyline_internal)

set(simd_sources
  cpu/correlation_kernels.cpp cpu/filter_kernels.cpp cpu/frame_kernels.cpp cpu/node_kernels.cpp
  cpu/plain_kernels.cpp cpu/warp_kernels.cpp)
# A vector's alignment attribute is lost, harmlessly, in the name of a std::array of vectors.
set_source_files_properties(${simd_sources} PROPERTIES COMPILE_OPTIONS -Wno-ignored-attributes)

# The tests link these objects directly, to reach what the shared library hides.
add_library(eddyline_core OBJECT
  ${simd_sources} cpu/cpu_executor.cpp
  reference/reference_executor.cpp
  piv/adaptive_method.cpp piv/assessment.cpp piv/cell_model.cpp piv/checks.cpp piv/correlation_pass.cpp
  piv/fft_method.cpp piv/frames.cpp piv/pipeline.cpp piv/prior_fit.cpp piv/recipe.cpp piv/search.cpp
  piv/variational_method.cpp piv/window_choice.cpp piv/window_fit.cpp
  diagnostics/lockstep.cpp diagnostics/parity.cpp diagnostics/self_test.cpp diagnostics/timing.cpp
  engine/backends.cpp engine/cuda_module.cpp engine/piv_engine.cpp)
target_link_libraries(eddyline_core PUBLIC eddyline_internal eddyline_synth hwy::hwy OpenMP::OpenMP_CXX ${CMAKE_DL_LIBS})
# This leaves AVX-512, AVX2, SSE4, NEON and a portable baseline. The kernels need vectors of a fixed size, unlike SVE's.
target_compile_definitions(eddyline_core PUBLIC
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")

add_library(eddyline SHARED)
add_library(eddyline::eddyline ALIAS eddyline)
target_link_libraries(eddyline PRIVATE eddyline_core)
target_include_directories(eddyline PUBLIC ${PROJECT_SOURCE_DIR}/include)
target_compile_features(eddyline PUBLIC cxx_std_20)
target_link_options(eddyline PRIVATE LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map LINKER:--no-undefined)
set_target_properties(eddyline PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

if(NOT EDDYLINE_CLI)
  return()
endif()

find_package(CLI11 REQUIRED)
find_package(fmt REQUIRED)
find_package(nlohmann_json REQUIRED)
# Debian ships OpenCV's CMake files only with all its modules, so look for the three that are used.
find_path(OPENCV_INCLUDE_DIR opencv2/imgcodecs.hpp PATH_SUFFIXES opencv4 REQUIRED)
foreach(module core imgproc imgcodecs)
  find_library(OPENCV_${module}_LIBRARY opencv_${module} REQUIRED)
  list(APPEND opencv_libraries ${OPENCV_${module}_LIBRARY})
endforeach()
find_library(STB_LIBRARY stb REQUIRED)
find_file(EDDYLINE_FONT DejaVuSans.ttf PATHS /usr/share/fonts PATH_SUFFIXES truetype/dejavu dejavu-sans-fonts TTF REQUIRED)

add_library(eddyline_io STATIC
  io/csv_reader.cpp io/csv_writer.cpp io/dense.cpp io/file.cpp io/flo.cpp io/image_file.cpp io/pairing.cpp io/text.cpp
  plot/backdrop.cpp plot/canvas.cpp plot/figure.cpp plot/font.cpp)
target_include_directories(eddyline_io SYSTEM PUBLIC ${OPENCV_INCLUDE_DIR})
target_link_libraries(eddyline_io PUBLIC eddyline_internal eddyline fmt::fmt ${opencv_libraries} PRIVATE ${STB_LIBRARY})
set_source_files_properties(plot/font.cpp PROPERTIES COMPILE_DEFINITIONS EDDYLINE_FONT_FILE="${EDDYLINE_FONT}")

add_executable(eddyline_cli
  cli/bench_command.cpp cli/compare_command.cpp cli/machine_commands.cpp cli/main.cpp cli/options.cpp
  cli/piv_command.cpp cli/synth_command.cpp)
target_link_libraries(eddyline_cli PRIVATE eddyline_io eddyline_synth CLI11::CLI11 nlohmann_json::nlohmann_json)
# CLI11 is compiled anew in every file, so the commands are built as one, and lightly optimised.
set_target_properties(eddyline_cli PROPERTIES OUTPUT_NAME eddyline UNITY_BUILD ON)
target_compile_options(eddyline_cli PRIVATE $<$<CONFIG:Release>:-O1>)
