find_package(Threads REQUIRED)
find_package(hwy 1.0 REQUIRED)
find_package(Eigen3 3.4 REQUIRED)

add_library(eddyline_synth STATIC synth/flows.cpp synth/particles.cpp)
target_link_libraries(eddyline_synth PUBLIC eddyline_internal)

set(simd_sources
  cpu/correlation_kernels.cpp cpu/cosine_kernels.cpp cpu/filter_kernels.cpp cpu/frame_kernels.cpp cpu/node_kernels.cpp
  cpu/plain_kernels.cpp cpu/warp_kernels.cpp)
# A vector's alignment attribute is lost, harmlessly, in the name of a std::array of vectors.
set_source_files_properties(${simd_sources} PROPERTIES COMPILE_OPTIONS -Wno-ignored-attributes)

# Two more copies of each vectorised loop, for the ends of rows, would double this file's time and gain little.
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  set_property(SOURCE cpu/plain_kernels.cpp APPEND PROPERTY COMPILE_OPTIONS --param=vect-epilogues-nomask=0)
endif()

# The tests link these objects directly, to reach what the shared library hides.
add_library(eddyline_core OBJECT
  ${simd_sources} cpu/cpu_executor.cpp cpu/crew.cpp
  reference/reference_executor.cpp
  piv/adaptive_method.cpp piv/assessment.cpp piv/cell_model.cpp piv/checks.cpp piv/correlation_pass.cpp
  piv/fft_method.cpp piv/frames.cpp piv/pipeline.cpp piv/prior_fit.cpp piv/recipe.cpp piv/search.cpp
  piv/recovery.cpp piv/refinement.cpp piv/static_layer.cpp
  piv/variational_method.cpp piv/window_choice.cpp piv/window_fit.cpp
  flow/bregman_solver.cpp flow/coarse_to_fine.cpp flow/div_curl_solver.cpp flow/flow_pipeline.cpp
  flow/gadim.cpp flow/membrane_solver.cpp flow/pyramid.cpp flow/settings.cpp flow/source_method.cpp
  flow/tensor_method.cpp flow/tiled_solver.cpp
  tools/mesh.cpp tools/poisson.cpp tools/pressure.cpp tools/restore.cpp tools/rig.cpp tools/segment.cpp
  tools/surface.cpp tools/tomography.cpp tools/tools.cpp
  tiles/batch.cpp tiles/decomposition.cpp tiles/least_squares.cpp tiles/seams.cpp
  solvers/conjugate_gradients.cpp solvers/wave.cpp exchange/frame_input.cpp
  diagnostics/lockstep.cpp diagnostics/parity.cpp diagnostics/self_test.cpp diagnostics/timing.cpp
  diagnostics/tool_cases.cpp
  engine/advice.cpp engine/backends.cpp engine/c_interface.cpp engine/cuda_module.cpp engine/flow_engine.cpp engine/piv_engine.cpp
  engine/stream.cpp)
compile_folders_as_one(eddyline_core piv flow tools tiles solvers engine diagnostics)
# What only checks the rest need not be fast.
set_source_files_properties(reference/reference_executor.cpp ${CMAKE_CURRENT_BINARY_DIR}/CMakeFiles/eddyline_core.dir/Unity/unity_diagnostics_cxx.cxx
  PROPERTIES COMPILE_OPTIONS $<$<CONFIG:Release>:-O1>)
target_link_libraries(eddyline_core PRIVATE Eigen3::Eigen)
target_compile_definitions(eddyline_core PRIVATE EIGEN_DONT_PARALLELIZE EIGEN_MPL2_ONLY)
target_link_libraries(eddyline_core PUBLIC eddyline_internal eddyline_synth hwy::hwy Threads::Threads ${CMAKE_DL_LIBS})
# This leaves AVX-512, AVX2, NEON and a portable baseline. The kernels need vectors of a fixed size, unlike SVE's.
target_compile_definitions(eddyline_core PUBLIC
  "HWY_DISABLED_TARGETS=(HWY_SSSE3|HWY_SSE4|HWY_AVX3_DL|HWY_SVE|HWY_SVE2|HWY_SVE_256|HWY_SVE2_128|HWY_RVV)")

add_library(eddyline SHARED)
add_library(eddyline::eddyline ALIAS eddyline)
target_link_libraries(eddyline PRIVATE eddyline_core)
target_include_directories(eddyline PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>)
target_compile_features(eddyline PUBLIC cxx_std_20)
target_link_options(eddyline PRIVATE LINKER:--version-script=${PROJECT_SOURCE_DIR}/cmake/exports.map LINKER:--no-undefined)
set_target_properties(eddyline PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}.${PROJECT_VERSION_MINOR})

if(EDDYLINE_CLI)
  include(program.cmake)
endif()
