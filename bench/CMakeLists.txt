# Built only on request, as the target kernels. It is compiled for this machine, whose limits it measures.
find_package(benchmark QUIET)
if(benchmark_FOUND)
  add_executable(kernels EXCLUDE_FROM_ALL kernels.cpp)
  target_link_libraries(kernels PRIVATE eddyline_core benchmark::benchmark)
  target_compile_options(kernels PRIVATE -march=native -Wno-psabi)
endif()
