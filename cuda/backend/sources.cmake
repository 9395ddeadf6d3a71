# The tests compile these a second time, for the emulator.
set(EDDYLINE_CUDA_SOURCES
  correlation_kernels.cu filter_kernels.cu graph.cu library_kernels.cu node_kernels.cu pixel_kernels.cu plain_kernels.cu
  tiled_kernels.cu cuda_executor.cpp runtime.cpp transfer.cpp)
list(TRANSFORM EDDYLINE_CUDA_SOURCES PREPEND ${CMAKE_CURRENT_LIST_DIR}/)
