# This folder also builds alone, against an installed Eddyline.
cmake_minimum_required(VERSION 3.25)
project(eddyline_samples LANGUAGES C CXX)
if(NOT TARGET eddyline::eddyline)
  find_package(eddyline 0.1 REQUIRED)
endif()

add_executable(measure_pair measure_pair.cpp)
target_link_libraries(measure_pair PRIVATE eddyline::eddyline)

add_executable(measure_pair_c measure_pair.c)
target_link_libraries(measure_pair_c PRIVATE eddyline::eddyline)

add_executable(controller_c controller.c)
