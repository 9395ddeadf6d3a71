# The CUDA back end for Windows, cross-built on Linux. nvcc refuses MinGW, so Clang compiles it, with the
# headers and the ptxas of this machine's toolkit. CMake cannot drive Clang for that target, hence the commands below.
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
find_program(EDDYLINE_CUDA_CLANG clang++-22)
find_program(EDDYLINE_NVCC nvcc PATHS /usr/local/cuda/bin)
if(EDDYLINE_NVCC)
  file(REAL_PATH ${EDDYLINE_NVCC} toolkit)
  cmake_path(SET toolkit NORMALIZE ${toolkit}/../..)
endif()
if(NOT EDDYLINE_CUDA_CLANG OR NOT EXISTS ${toolkit}/lib64/libcudart.so.13)
  message(STATUS "No Clang 22, or no CUDA toolkit of version 13: building without the CUDA back end")
  return()
endif()

# Machine code for the workstation cards from 2018 on: 86 also serves 89. The driver compiles the PTX for any other.
string(REGEX MATCHALL "[0-9]+" architectures "$ENV{CUDAARCHS}")
if(NOT architectures)
  set(architectures 75 86 120)
endif()
list(SORT architectures COMPARE NATURAL)
list(GET architectures 0 oldest)
list(TRANSFORM architectures PREPEND --cuda-gpu-arch=sm_)

set(standard_library ${CMAKE_CXX_IMPLICIT_INCLUDE_DIRECTORIES})
list(FILTER standard_library INCLUDE REGEX "/c\\+\\+")
list(TRANSFORM standard_library PREPEND -stdlib++-isystem)
set(options --target=x86_64-w64-mingw32 -std=c++20 -O3 -DNDEBUG -Wall -Wextra ${standard_library}
  "-I$<JOIN:$<TARGET_PROPERTY:eddyline_internal,INTERFACE_INCLUDE_DIRECTORIES>,$<SEMICOLON>-I>")
set(options_for.cpp -isystem ${toolkit}/include -DEDDYLINE_BUILDING_DLL)
# Like nvcc, it must inline every call, or the kernels copy their parameters to local memory.
# The NVTX ranges inside Thrust would bring in windows.h, whose intrinsics the device's pass rejects. That pass also takes
# cudaFree and its kin for the device's own static functions, which causes the last two warnings.
set(options_for.cu --cuda-path=${toolkit} ${architectures} --cuda-include-ptx=sm_${oldest} -Xcuda-fatbinary --compress-all
  -isystem ${CMAKE_CURRENT_SOURCE_DIR}/include -isystem ${toolkit}/include/cccl -DCCCL_DISABLE_NVTX
  -fgpu-inline-threshold=1000000 -Wno-unknown-cuda-version -Wno-undefined-internal -Wno-unused-function)

set(EDDYLINE_CUB_HEADER ${toolkit}/include/cccl/cub/block/block_reduce.cuh CACHE INTERNAL "For its notice")

include(../sources.cmake)
add_library(eddyline_cuda MODULE)
set_target_properties(eddyline_cuda PROPERTIES LINKER_LANGUAGE CXX)
foreach(source ${EDDYLINE_CUDA_SOURCES})
  cmake_path(GET source STEM name)
  cmake_path(GET source EXTENSION kind)
  set(object ${CMAKE_CURRENT_BINARY_DIR}/${name}.obj)
  add_custom_command(OUTPUT ${object} DEPENDS ${source} DEPFILE ${object}.d COMMAND_EXPAND_LISTS VERBATIM
    COMMAND ${EDDYLINE_CUDA_CLANG} ${options} ${options_for${kind}} -MD -MF ${object}.d -c ${source} -o ${object})
  target_sources(eddyline_cuda PRIVATE ${object})
endforeach()

# NVIDIA's DLLs export the same names as its libraries for Linux, so the import libraries are made from those.
foreach(dll cudart64_13 cufft64_12 cusparse64_12)
  string(REGEX REPLACE "64_" ".so." twin lib${dll})
  execute_process(COMMAND nm --dynamic --defined-only --just-symbols --without-symbol-versions ${toolkit}/lib64/${twin}
    OUTPUT_VARIABLE names COMMAND_ERROR_IS_FATAL ANY)
  string(REGEX REPLACE "[^\n]*\\.[^\n]*\n" "" names "${names}") # the names of versions
  file(CONFIGURE OUTPUT ${dll}.def CONTENT "LIBRARY ${dll}.dll\nEXPORTS\n${names}")
  add_custom_command(OUTPUT ${dll}.dll.a DEPENDS ${CMAKE_CURRENT_BINARY_DIR}/${dll}.def VERBATIM
    COMMAND ${CMAKE_DLLTOOL} --input-def ${dll}.def --output-lib ${dll}.dll.a)
  target_sources(eddyline_cuda PRIVATE ${dll}.dll.a)
  target_link_libraries(eddyline_cuda PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/${dll}.dll.a)
endforeach()
add_dependencies(eddyline eddyline_cuda)
