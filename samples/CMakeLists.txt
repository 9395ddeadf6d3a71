add_executable(measure_pair measure_pair.cpp)
target_link_libraries(measure_pair PRIVATE eddyline::eddyline)
add_test(NAME sample.measure_pair COMMAND measure_pair)
