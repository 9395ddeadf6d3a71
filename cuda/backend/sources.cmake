# The tests compile these a second time, for the emulator.
set(EDDYLINE_CUDA_SOURCES
  correlation_kernels.cu fill_kernel.cu filter_kernels.cu graph.cu library_kernels.cu node_kernels.cu pixel_kernels.cu
  sort_kernel.cu cuda_executor.cpp runtime.cpp transfer.cpp)
list(TRANSFORM EDDYLINE_CUDA_SOURCES PREPEND ${CMAKE_CURRENT_LIST_DIR}/)
sources_for_each_family(family_sources backend/family_kernels.cuh cuda.cu)
list(APPEND EDDYLINE_CUDA_SOURCES ${family_sources})
