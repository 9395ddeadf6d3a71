cmake_minimum_required(VERSION 3.25)
project(eddyline VERSION 0.1.0 LANGUAGES CXX)

option(EDDYLINE_CLI "Build the command line, which needs OpenCV" ON)
option(EDDYLINE_CUDA "Build the CUDA back end if there is a toolkit" ON)
option(EDDYLINE_TESTS "Build the tests" OFF)
set(EDDYLINE_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined")

include(cmake/Flags.cmake)

add_subdirectory(host)
if(EDDYLINE_CUDA)
  add_subdirectory(cuda)
endif()
if(EDDYLINE_TESTS)
  enable_testing()
  add_subdirectory(tests)
  add_subdirectory(samples)
endif()
