# libeddyline, layer by layer.
find_package(hwy 1.0 REQUIRED)
find_package(Eigen3 3.4 REQUIRED)
find_package(nlohmann_json REQUIRED)

# The shared library hides these, so the layers outside it link their own copy.
add_library(eddyline_base STATIC
  base/derived.cpp base/projector.cpp base/self_test_report.cpp base/settings.cpp base/synth/flows.cpp base/synth/particles.cpp
  base/synth/stereo_scene.cpp base/system.cpp base/table.cpp)
target_link_libraries(eddyline_base PUBLIC eddyline_internal)

sources_for_each_family(cpu_families core/compute/cpu/family_kernels.hpp cpu.cpp)
sources_for_each_family(reference_families core/compute/reference/family_kernels.hpp reference.cpp)
set(simd_sources ${cpu_families}
  compute/cpu/correlation_kernels.cpp compute/cpu/cosine_kernels.cpp compute/cpu/dewarp_kernels.cpp
  compute/cpu/filter_kernels.cpp
  compute/cpu/frame_kernels.cpp compute/cpu/fused_kernels.cpp compute/cpu/node_kernels.cpp compute/cpu/pair_kernels.cpp
  compute/cpu/warp_kernels.cpp compute/cpu/window_sums.cpp)
# A vector's alignment attribute is lost, harmlessly, in the name of a std::array of vectors.
set_source_files_properties(${simd_sources} PROPERTIES COMPILE_OPTIONS -Wno-ignored-attributes)
# Two more copies of each vectorised loop, for the ends of rows, would double these files' time and gain little.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  set_property(SOURCE ${cpu_families} APPEND PROPERTY COMPILE_OPTIONS --param=vect-epilogues-nomask=0)
else() # Clang warns of each loop that it was asked to vectorise, and cannot. Such a loop is only slower.
  add_compile_options(-Wno-pass-failed)
endif()
add_library(eddyline_compute OBJECT ${simd_sources} ${reference_families}
  compute/arena.cpp compute/cpu/cpu_executor.cpp compute/cpu/thread_pool.cpp compute/field_output.cpp compute/frame_input.cpp
  compute/reference/reference_executor.cpp)
target_link_libraries(eddyline_compute PUBLIC eddyline_base hwy::hwy Threads::Threads)
# This leaves AVX-512, AVX2, NEON and a portable baseline. The kernels need vectors of a fixed size, unlike SVE's.
set(disabled_targets HWY_SSSE3|HWY_SSE4|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)
# A sanitized build only ever runs where it was made, and each instruction set costs it a minute.
if(EDDYLINE_SANITIZE)
  include(CheckCXXSourceRuns)
  check_cxx_source_runs("int main() { return !__builtin_cpu_supports(\"avx512f\"); }" EDDYLINE_RUNS_AVX512)
  if(NOT EDDYLINE_RUNS_AVX512)
    string(APPEND disabled_targets |HWY_AVX3)
  endif()
endif()
target_compile_definitions(eddyline_compute PUBLIC "HWY_DISABLED_TARGETS=(${disabled_targets})")
# Every 64-bit ARM has NEON, so nothing is chosen at run time. Highway's choice would ask for the AES instructions too,
# which boards such as the Raspberry Pi 4 lack. The second name is what switches it off in Highway 1.0.
if(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64")
  target_compile_definitions(eddyline_compute PUBLIC HWY_COMPILE_ONLY_STATIC TOOLCHAIN_MISS_SYS_AUXV_H)
endif()

add_library(eddyline_numerics OBJECT
  numerics/solvers/conjugate_gradients.cpp numerics/solvers/wave.cpp numerics/tiles/batch.cpp
  numerics/tiles/decomposition.cpp numerics/tiles/seams.cpp)
compile_folders_as_one(eddyline_numerics numerics)
target_link_libraries(eddyline_numerics PUBLIC eddyline_compute)

add_library(eddyline_methods OBJECT
  methods/flow/bregman_solver.cpp methods/flow/coarse_to_fine.cpp methods/flow/div_curl_solver.cpp
  methods/flow/flow_pipeline.cpp methods/flow/gadim.cpp methods/flow/membrane_solver.cpp methods/flow/pyramid.cpp
  methods/flow/settings.cpp methods/flow/source_method.cpp methods/flow/tensor_method.cpp
  methods/flow/tiled_solver.cpp methods/particles/finder.cpp methods/particles/linker.cpp
  methods/particles/outlines.cpp methods/particles/pair_field.cpp methods/particles/selection.cpp methods/particles/tracker.cpp
  methods/piv/span.cpp methods/stereo/dewarping.cpp methods/stereo/disparity.cpp methods/stereo/rectification.cpp
  methods/stereo/sheet_finder.cpp methods/stereo/stereo_pipeline.cpp
  methods/piv/adaptive_method.cpp methods/piv/assessment.cpp
  methods/piv/cell_model.cpp methods/piv/checks.cpp methods/piv/correlation_pass.cpp methods/piv/fft_method.cpp
  methods/piv/frames.cpp methods/piv/pipeline.cpp methods/piv/prior_fit.cpp methods/piv/coarse_estimator.cpp
  methods/piv/refinement.cpp methods/piv/schedule.cpp methods/piv/search.cpp methods/prepare/background.cpp
  methods/prepare/static_content.cpp
  methods/piv/variational_method.cpp methods/piv/window_choice.cpp methods/piv/window_fit.cpp methods/tools/mesh.cpp
  methods/tools/poisson.cpp methods/tools/pressure.cpp methods/tools/restore.cpp methods/tools/rig.cpp
  methods/tools/segment.cpp methods/tools/surface.cpp methods/tools/tomography.cpp methods/tools/tools.cpp)
compile_folders_as_one(eddyline_methods methods/piv methods/prepare methods/particles methods/stereo methods/flow methods/tools)
target_link_libraries(eddyline_methods PUBLIC eddyline_numerics)

add_library(eddyline_api OBJECT
  api/advice.cpp api/backends.cpp api/cuda_module.cpp api/diagnostics/lockstep.cpp
  api/diagnostics/parity.cpp api/diagnostics/self_test.cpp api/diagnostics/timing.cpp api/diagnostics/tool_cases.cpp
  api/flow_engine.cpp api/least_squares.cpp api/piv_engine.cpp api/sequence_engines.cpp api/stream.cpp
  api/camera_json.cpp api/stereo_engine.cpp api/tools.cpp
  api/c/calls.cpp api/c/engines.cpp api/c/options.cpp api/c/stereo.cpp api/c/stream.cpp api/cuda_loader.cpp)
compile_folders_as_one(eddyline_api api api/c api/diagnostics)
set_source_files_properties(api/cuda_loader.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON) # windows.h has many macros
target_link_libraries(eddyline_api PUBLIC eddyline_methods ${CMAKE_DL_LIBS} PRIVATE nlohmann_json::nlohmann_json)

foreach(layer numerics methods api)
  target_link_libraries(eddyline_${layer} PRIVATE Eigen3::Eigen)
  target_compile_definitions(eddyline_${layer} PRIVATE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
endforeach()
# What only checks the rest need not be fast.
set_source_files_properties(compute/reference/reference_executor.cpp ${reference_families}
  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
set_source_files_properties(${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/eddyline_api.dir/Unity/unity_api_diagnostics_cxx.cxx
  PROPERTIES COMPILE_OPTIONS ${QUICK_TO_COMPILE})

# The tests link these objects directly, to reach what the shared library hides.
add_library(eddyline_core INTERFACE)
target_link_libraries(eddyline_core INTERFACE eddyline_api)
foreach(layer compute numerics methods api)
  target_sources(eddyline_core INTERFACE $<TARGET_OBJECTS:eddyline_${layer}>)
endforeach()

add_library(eddyline SHARED)
add_library(eddyline::eddyline ALIAS eddyline)
target_link_libraries(eddyline PRIVATE eddyline_core)
target_include_directories(eddyline PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(eddyline PUBLIC cxx_std_20)
if(WIN32)
  # The C++ headers mark what they export. The C functions are listed here from their header, which has no such marks.
  set(c_header ${PROJECT_SOURCE_DIR}/include/eddyline/eddyline.h)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${c_header})
  file(READ ${c_header} declarations)
  string(REGEX MATCHALL "eddyline_[a-z0-9_]+\\(" functions "${declarations}")
  list(REMOVE_DUPLICATES functions)
  string(REGEX REPLACE "\\(;?" "\n" functions "${functions}")
  file(CONFIGURE OUTPUT eddyline.def CONTENT "EXPORTS\n${functions}")
  target_sources(eddyline PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/eddyline.def)
  set_target_properties(eddyline PROPERTIES PREFIX "")
  target_compile_definitions(eddyline_internal INTERFACE EDDYLINE_BUILDING_DLL)
elseif(APPLE) # whose linker takes no version script: hidden visibility alone limits the exports
  set_target_properties(eddyline PROPERTIES SOVERSION 1)
else()
  set(exports ${CMAKE_CURRENT_BINARY_DIR}/library.map)
  configure_file(${PROJECT_SOURCE_DIR}/cmake/library.map.in ${exports} @ONLY)
  target_link_options(eddyline PRIVATE LINKER:--version-script=${exports} LINKER:--no-undefined)
  set_target_properties(eddyline PROPERTIES SOVERSION 1 LINK_DEPENDS ${exports})
endif()

if(CMAKE_SYSTEM_NAME STREQUAL Linux AND NOT SKBUILD AND NOT EDDYLINE_SANITIZE)
  foreach(release 0.1 0.3)
    add_library(eddyline_${release} SHARED api/old_sonames.cpp)
    target_link_libraries(eddyline_${release} PRIVATE eddyline_internal ${CMAKE_DL_LIBS})
    target_compile_definitions(eddyline_${release} PRIVATE EDDYLINE_SONAME="$<TARGET_SONAME_FILE_NAME:eddyline>")
    set_target_properties(eddyline_${release} PROPERTIES
      OUTPUT_NAME eddyline SUFFIX .so.${release} BUILD_RPATH $ORIGIN INSTALL_RPATH $ORIGIN)
  endforeach()
endif()
