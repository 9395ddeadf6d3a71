# The CUDA back end: a module that libeddyline loads on demand, so that it needs none of CUDA's libraries itself.
include(CheckLanguage)
if(NOT DEFINED ENV{CUDACXX})
  find_program(EDDYLINE_NVCC nvcc PATHS /usr/local/cuda/bin)
  if(EDDYLINE_NVCC)
    set(ENV{CUDACXX} ${EDDYLINE_NVCC})
  endif()
endif()
check_language(CUDA)
# CMake 3.25.1, which Debian 12 has, fails on a toolkit that lacks this old library. Nothing here links it.
if(CMAKE_VERSION VERSION_LESS 3.26 AND NOT TARGET CUDA::nvToolsExt)
  add_library(CUDA::nvToolsExt INTERFACE IMPORTED)
endif()
find_package(CUDAToolkit 12 QUIET)
if(NOT CMAKE_CUDA_COMPILER OR NOT CUDAToolkit_FOUND)
  message(STATUS "No CUDA toolkit of version 12 or later: building without the CUDA back end")
  return()
endif()

can_build(EDDYLINE_HAS_CUDA_LIBRARIES PART "the CUDA back end" HEADERS cufft.h cusparse.h nvtx3/nvToolsExt.h
  CALL "cufftDestroy(0), cusparseDestroy(nullptr)"
  INCLUDES ${CUDAToolkit_INCLUDE_DIRS} LIBRARIES ${CUDA_cufft_LIBRARY} ${CUDA_cusparse_LIBRARY} ${CMAKE_DL_LIBS})
if(NOT EDDYLINE_HAS_CUDA_LIBRARIES)
  return()
endif()

if(NOT DEFINED CMAKE_CUDA_ARCHITECTURES AND NOT DEFINED ENV{CUDAARCHS})
  # Machine code for each generation that the toolkit knows, and PTX of the newest for cards to come. Jetson's Orin (87)
  # and Thor (101 in CUDA 12, 110 from 13 on) run no other generation's code.
  execute_process(COMMAND ${CMAKE_CUDA_COMPILER} --list-gpu-code OUTPUT_VARIABLE known)
  string(REGEX MATCHALL "[0-9]+" architectures "${known}")
  list(FILTER architectures INCLUDE REGEX "^(75|80|86|87|89|90|100|101|110|120)$")
  list(SORT architectures COMPARE NATURAL)
  list(POP_BACK architectures newest)
  list(TRANSFORM architectures APPEND -real)
  set(CMAKE_CUDA_ARCHITECTURES ${architectures} ${newest} CACHE STRING "GPU generations to compile for")
endif()
enable_language(CUDA)
set(CMAKE_CUDA20_STANDARD_COMPILE_OPTION -std=c++20) # CMake knows this from 3.25.2 on
set(CMAKE_CUDA20_EXTENSION_COMPILE_OPTION -std=c++20)

# The runtime, under a name that the tests' folder sees too.
add_library(eddyline_cudart INTERFACE)
target_link_libraries(eddyline_cudart INTERFACE CUDA::cudart_static)

find_file(EDDYLINE_CUB_HEADER cub/block/block_reduce.cuh HINTS ${CUDAToolkit_INCLUDE_DIRS} PATH_SUFFIXES cccl) # for its notice

include(sources.cmake)
add_library(eddyline_cuda MODULE ${EDDYLINE_CUDA_SOURCES})
target_link_libraries(eddyline_cuda PRIVATE eddyline_internal CUDA::cudart_static CUDA::cufft CUDA::cusparse ${CMAKE_DL_LIBS})
target_compile_options(eddyline_cuda PRIVATE $<$<COMPILE_LANGUAGE:CUDA>:--expt-relaxed-constexpr>)
if(EDDYLINE_TESTS) # scripts/kernel_resources.py reads the PTX
  file(MAKE_DIRECTORY ${CMAKE_CURRENT_BINARY_DIR}/kept)
  target_compile_options(eddyline_cuda PRIVATE "$<$<COMPILE_LANGUAGE:CUDA>:--keep;--keep-dir=${CMAKE_CURRENT_BINARY_DIR}/kept>")
endif()
target_link_options(eddyline_cuda PRIVATE LINKER:--version-script=${CMAKE_CURRENT_SOURCE_DIR}/exports.map LINKER:--no-undefined)
set_target_properties(eddyline_cuda PROPERTIES CUDA_STANDARD 20 CUDA_VISIBILITY_PRESET hidden)
add_dependencies(eddyline eddyline_cuda)
