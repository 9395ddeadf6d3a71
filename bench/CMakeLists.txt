# Built only on request, as the target kernels. It is compiled for this machine, whose limits it measures.
find_path(BENCHMARK_INCLUDE_DIR benchmark/benchmark.h)
find_library(BENCHMARK_LIBRARY benchmark)
if(BENCHMARK_INCLUDE_DIR AND BENCHMARK_LIBRARY)
  add_executable(kernels EXCLUDE_FROM_ALL kernels.cpp)
  target_link_libraries(kernels PRIVATE eddyline_core ${BENCHMARK_LIBRARY})
  target_include_directories(kernels SYSTEM PRIVATE ${BENCHMARK_INCLUDE_DIR})
  target_compile_options(kernels PRIVATE -march=native -Wno-psabi)
endif()
